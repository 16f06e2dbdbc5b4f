#!lua flags=allow-oom
-- Marks a worker alive, renews the lease on each job that it holds, unlists analyses that have expired, and
-- schedules new signatures for the webhooks that want them, which come by client.
local worker, alive_ms, held, temporary_room, webhooks_json = unpack(ARGV)

local now = now_ms()
redis.call('ZREMRANGEBYSCORE', WORKERS, '-inf', now)
redis.call('ZADD', WORKERS, now + alive_ms, worker)
redis.call('SET', TEMPORARY_ROOM .. worker, temporary_room, 'PX', alive_ms)
for queue, entry in pairs(cjson.decode(held)) do
  redis.pcall('XCLAIM', QUEUE .. queue, GROUP, CONSUMER, 0, entry, 'JUSTID')
end
for _, expired in ipairs(redis.call('ZRANGE', EXPIRIES, '-inf', now - 1, 'BYSCORE', 'LIMIT', 0, 1000)) do
  local position, account = expired:match('^(%S+ %S+) (.*)$')
  remove_from_listing(account, position)
end
for _, signature in ipairs(redis.call('ZRANGE', SIGNED, 0, 999)) do
  local id, version = signature:match('^(%S+) (%d+)$')
  local job = redis.call('HGET', ANALYSIS .. id, 'job')
  if job then
    deliver_signature(id, tonumber(version), cjson.decode(webhooks_json)[cjson.decode(job).client] or {})
  end
  redis.call('ZREM', SIGNED, signature)
end
