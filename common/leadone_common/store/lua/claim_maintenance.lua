#!lua flags=allow-oom
-- Leases the erasures that are due, which fall due again unless they are settled, and names idle streams.
local erasure_count, stream_count, lease_ms = unpack(ARGV)
local STRANDED_MS = 3600000

local now = now_ms()
local erasures = lease_due(ERASURES, ERASURES_BEGUN, now, erasure_count, now + lease_ms)
-- No worker claims the deliveries of a webhook that was renamed or removed, so they end with their analysis here.
for _, webhook in ipairs(redis.call('HKEYS', WEBHOOKS)) do
  local stranded = redis.call('ZRANGE', SCHEDULE .. webhook, '-inf', now - STRANDED_MS, 'BYSCORE', 'LIMIT', 0, 100)
  for _, id in ipairs(stranded) do
    if redis.call('EXISTS', ANALYSIS .. id) == 0 then
      unschedule_delivery(id, webhook)
      add_counts(cjson.encode({['deliveries|' .. webhook .. '|expired'] = 1}))
    end
  end
end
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
