#!lua flags=allow-oom
-- Marks a worker alive, renews the lease on each job that it holds, and unlists analyses that have expired.
local worker, alive_ms, held = unpack(ARGV)

local now = now_ms()
redis.call('ZREMRANGEBYSCORE', WORKERS, '-inf', now)
redis.call('ZADD', WORKERS, now + alive_ms, worker)
for queue, entry in pairs(cjson.decode(held)) do
  redis.pcall('XCLAIM', QUEUE .. queue, GROUP, CONSUMER, 0, entry, 'JUSTID')
end
for _, expired in ipairs(redis.call('ZRANGE', EXPIRIES, '-inf', now - 1, 'BYSCORE', 'LIMIT', 0, 1000)) do
  local position, client = expired:match('^(%S+ %S+) (.*)$')
  remove_from_listing(client, position)
end
