#!lua flags=allow-oom
-- Starts a delivery's schedule afresh, and gives a webhook that answered 410 another chance.
local id, webhook = unpack(ARGV)

if redis.call('HEXISTS', ANALYSIS .. id, DELIVERY_FIELD .. webhook) == 0 then
  return 0
end
redis.call('HSET', WEBHOOKS, webhook, '')
schedule_delivery(id, webhook)
return 1
