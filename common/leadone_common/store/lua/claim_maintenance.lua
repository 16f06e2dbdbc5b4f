#!lua flags=allow-oom
-- Leases the erasures that are due, which fall due again unless they are settled, and names idle streams.
local erasure_count, stream_count, lease_ms = unpack(ARGV)

local now = now_ms()
local erasures = lease_due(ERASURES, ERASURES_BEGUN, now, erasure_count, now + lease_ms)
local streams = {}
for _, id in ipairs(redis.call('ZRANGE', IDLE_STREAMS, '-inf', now, 'BYSCORE', 'LIMIT', 0, stream_count)) do
  local client = redis.call('HGET', STREAM .. id, 'client')
  if client then
    table.insert(streams, {id, client})
  else
    redis.call('ZREM', IDLE_STREAMS, id)
  end
end
return {now + lease_ms, erasures, streams}
