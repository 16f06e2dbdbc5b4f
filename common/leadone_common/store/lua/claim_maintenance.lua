#!lua flags=allow-oom
-- Leases the erasures that are due, which fall due again unless they are settled, and names idle streams.
local count, lease_ms = unpack(ARGV)

local now = now_ms()
local erasures = redis.call('ZRANGE', ERASURES, '-inf', now, 'BYSCORE', 'LIMIT', 0, count)
for _, erasure in ipairs(erasures) do
  redis.call('ZADD', ERASURES, now + lease_ms, erasure)
end
local streams = {}
for _, id in ipairs(redis.call('ZRANGE', IDLE_STREAMS, '-inf', now, 'BYSCORE', 'LIMIT', 0, count)) do
  local client = redis.call('HGET', STREAM .. id, 'client')
  if client then
    table.insert(streams, {id, client})
  else
    redis.call('ZREM', IDLE_STREAMS, id)
  end
end
return {now + lease_ms, erasures, streams}
