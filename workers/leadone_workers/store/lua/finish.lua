#!lua flags=allow-oom
-- Stores the outcome, schedules its webhooks and acknowledges in one step. The first outcome wins.
local id, lane, entry, status, outcome, finished_at, recording_ttl_ms, result_ttl_ms, webhooks, counts = unpack(ARGV)

dequeue(lane, entry)
local earlier_status, idempotency = unpack(redis.call('HMGET', ANALYSIS .. id, 'status', 'idempotency'))
if earlier_status ~= 'queued' then
  return 0
end

local outcome_field = status == 'succeeded' and 'result' or 'error'
redis.call('HSET', ANALYSIS .. id, 'status', status, outcome_field, outcome, 'finished_at', finished_at)
for _, webhook in ipairs(cjson.decode(webhooks)) do
  schedule_delivery(id, webhook)
end
-- Only now do the clocks start: nothing expires while it waits in the queue.
redis.call('PEXPIRE', RECORDING .. id, recording_ttl_ms)
redis.call('PEXPIRE', ANALYSIS .. id, result_ttl_ms)
if idempotency then
  redis.call('PEXPIRE', IDEMPOTENCY .. idempotency, result_ttl_ms)
end
add_counts(counts)
-- The whole analysis goes out, which saves the waiting request a round trip.
redis.call('PUBLISH', FINISHED, id .. '\0' .. table.concat(redis.call('HGETALL', ANALYSIS .. id), '\0'))
return 1
