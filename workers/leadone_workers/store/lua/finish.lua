#!lua flags=allow-oom
-- Stores the outcome, schedules its webhooks and acknowledges in one step. The first outcome wins.
-- If asked, it also begins the lane's next job, which saves a busy worker two round trips of three.
local id, lane, entry, status, outcome, headline, finished_at, recording_ttl_ms, result_ttl_ms, webhooks, counts,
  wants_next = unpack(ARGV)

local function store_outcome(job, idempotency)
  local fields = status == 'succeeded' and {'result', outcome, 'headline', headline} or {'error', outcome}
  redis.call('HSET', ANALYSIS .. id, 'status', status, 'finished_at', finished_at, unpack(fields))
  for _, webhook in ipairs(cjson.decode(webhooks)) do
    schedule_delivery(id, webhook)
  end
  -- Only now do the clocks start: nothing expires while it waits in the queue.
  redis.call('PEXPIRE', RECORDING .. id, recording_ttl_ms)
  redis.call('PEXPIRE', ANALYSIS .. id, result_ttl_ms)
  if idempotency then
    redis.call('PEXPIRE', IDEMPOTENCY .. idempotency, result_ttl_ms)
  end
  add_to_listing(job)
  add_counts(counts)
  -- The whole analysis goes out, which saves the waiting request a round trip.
  announce(table.concat({id, unpack(redis.call('HGETALL', ANALYSIS .. id))}, '\0'))
end

dequeue(lane, entry)
local earlier_status, job, idempotency = unpack(redis.call('HMGET', ANALYSIS .. id, 'status', 'job', 'idempotency'))
if earlier_status == 'queued' then
  store_outcome(job, idempotency)
end

if wants_next == '1' then
  local streams = redis.pcall('XREADGROUP', 'GROUP', GROUP, CONSUMER, 'COUNT', 1, 'STREAMS', QUEUE .. lane, '>')
  if streams and not streams.err then
    local next_entry, fields = unpack(streams[1][2][1])
    local attempt = begin_attempt(fields[2], lane, next_entry, false)
    return attempt and {fields[2], next_entry, attempt}
  end
end
