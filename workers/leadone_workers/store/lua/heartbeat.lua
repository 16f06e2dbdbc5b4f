#!lua flags=allow-oom
-- Marks a worker alive and renews the lease on each job that it holds.
local worker, alive_ms, held = unpack(ARGV)

local now = now_ms()
redis.call('ZREMRANGEBYSCORE', WORKERS, '-inf', now)
redis.call('ZADD', WORKERS, now + alive_ms, worker)
for lane, entry in pairs(cjson.decode(held)) do
  redis.pcall('XCLAIM', QUEUE .. lane, GROUP, CONSUMER, 0, entry, 'JUSTID')
end
