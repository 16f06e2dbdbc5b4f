#!lua flags=allow-oom
-- Leases due deliveries by moving them into the future, where they fall due again if the worker dies.
-- Returns the lease, whether this URL has answered 410, the ms until the next is due, and the ids.
local webhook, url_digest, count, lease_ms = unpack(ARGV)

local gone_digest = redis.call('HGET', WEBHOOKS, webhook)
if gone_digest ~= '' and gone_digest ~= url_digest then
  redis.call('HSET', WEBHOOKS, webhook, '')
end
local now = now_ms()
local lease = now + lease_ms
local ids = lease_due(SCHEDULE .. webhook, PENDING_SINCE .. webhook, now, count, lease)
local next_due = redis.call('ZRANGE', SCHEDULE .. webhook, 0, 0, 'WITHSCORES')[2]
return {lease, gone_digest == url_digest and 1 or 0, (next_due or lease) - now, ids}
