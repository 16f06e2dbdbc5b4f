#!lua flags=allow-oom
-- Stores the outcome, schedules its webhooks and acknowledges in one step. The first outcome wins.
-- If asked, it also begins the lane's next job, which saves a busy worker two round trips of three.
local id, lane, entry, status, outcome, headline, finished_at, recording_ttl_ms, result_ttl_ms, webhooks, counts,
  wants_next = unpack(ARGV)
local further_fields = {unpack(ARGV, 13)}
-- A POST that still waits turns a refused file into a 422 and erases the analysis, which cancels its deliveries.
local REFUSAL_DELAY_MS = 3000

local function expire_blobs(blobs)
  redis.call('ZREM', UNFINISHED, id)
  erase_blobs_in(0, id, blobs)
  if status == 'succeeded' and redis.call('HEXISTS', ANALYSIS .. id, 'description') == 1 then
    erase_blobs_in(recording_ttl_ms, id, blobs, {'samples'})
    erase_blobs_in(result_ttl_ms, id, blobs, {'beats'})
  end
  redis.call('HDEL', STREAM .. id, 'result', 'error')
  redis.call('PEXPIRE', STREAM .. id, result_ttl_ms)
  redis.call('PEXPIRE', PARTS .. id, result_ttl_ms)
end

local function store_outcome(job, idempotency, blobs)
  local fields = status == 'succeeded' and {'result', outcome, 'headline', headline} or {'error', outcome}
  redis.call('HSET', ANALYSIS .. id, 'status', status, 'finished_at', finished_at, unpack(fields))
  if #further_fields > 0 then
    redis.call('HSET', ANALYSIS .. id, unpack(further_fields))
  end
  for _, webhook in ipairs(cjson.decode(webhooks)) do
    schedule_delivery(id, webhook, further_fields[1] == 'refusal' and REFUSAL_DELAY_MS)
  end
  -- Only now do the clocks start: nothing expires while it waits in the queue.
  redis.call('PEXPIRE', RECORDING .. id, recording_ttl_ms)
  redis.call('PEXPIRE', ANALYSIS .. id, result_ttl_ms)
  if idempotency then
    redis.call('PEXPIRE', IDEMPOTENCY .. idempotency, result_ttl_ms)
  end
  if blobs then
    expire_blobs(blobs)
  end
  add_to_listing(job)
  add_counts(counts)
  -- The whole analysis goes out, which saves the waiting request a round trip.
  announce(table.concat({id, unpack(redis.call('HGETALL', ANALYSIS .. id))}, '\0'))
end

-- A step that another worker has ended may have failed only because that one cleared up after it.
local is_stale_step = not dequeue(lane, entry) and (lane == 'batch' or lane == 'live')
local earlier_status, job, idempotency, blobs =
  unpack(redis.call('HMGET', ANALYSIS .. id, 'status', 'job', 'idempotency', 'blobs'))
if earlier_status == 'queued' and not is_stale_step then
  store_outcome(job, idempotency, blobs)
end

if wants_next == '1' then
  local streams = redis.pcall('XREADGROUP', 'GROUP', GROUP, CONSUMER, 'COUNT', 1, 'STREAMS', QUEUE .. lane, '>')
  if streams and not streams.err then
    local next_entry, fields = unpack(streams[1][2][1])
    local attempt = begin_attempt(fields[2], lane, next_entry, false)
    return attempt and {fields[2], next_entry, attempt}
  end
end
