#!lua flags=allow-oom
-- Stores the outcome, schedules its webhooks and acknowledges in one step. The first outcome wins.
-- If asked, it also begins the queue's next job, which saves a busy worker two round trips of three.
-- The first argument is a JSON object, from `JobQueue.finish`. The rest are the names and values that join the analysis's hash.
local finish, fields = cjson.decode(ARGV[1]), {unpack(ARGV, 2)}
local id, queue = finish.analysis_id, finish.queue
-- A POST that still waits turns a refused file into a 422 and erases the analysis, which cancels its deliveries.
local REFUSAL_DELAY_MS = 3000

local function expire_blobs(blobs)
  end_stall(id)
  redis.call('ZREM', UNFINISHED, id)
  erase_blobs_in(0, id, blobs)
  erase_blobs_twice(id, blobs, finish.status == 'succeeded' and {'work'} or nil)
  if finish.status == 'succeeded' and redis.call('HEXISTS', ANALYSIS .. id, 'description') == 1 then
    erase_blobs_in(finish.recording_ttl_ms, id, blobs, {'samples'})
    erase_blobs_in(finish.result_ttl_ms, id, blobs, {'beats'})
  end
  redis.call('HDEL', STREAM .. id, 'result', 'error')
  redis.call('PEXPIRE', STREAM .. id, finish.result_ttl_ms)
  redis.call('PEXPIRE', PARTS .. id, finish.result_ttl_ms)
end

-- The whole analysis goes out, which saves the waiting request a round trip.
-- Lua hashes every string that it makes, so the result is not read back, and is joined on in one step.
local function announce_outcome()
  local parts, result = {id}, nil
  for i = 1, #fields, 2 do
    result = fields[i] == 'result' and fields[i + 1] or result
  end
  local names = {}
  for _, name in ipairs(redis.call('HKEYS', ANALYSIS .. id)) do
    names[#names + 1] = name ~= 'result' and name or nil
  end
  for i, value in ipairs(redis.call('HMGET', ANALYSIS .. id, unpack(names))) do
    parts[2 * i], parts[2 * i + 1] = names[i], value
  end
  local message = table.concat(parts, '\0')
  announce(result and message .. '\0result\0' .. result or message)
end

local function store_outcome(job, idempotency, blobs)
  redis.call('HSET', ANALYSIS .. id, 'status', finish.status, unpack(fields))
  local is_refusal = redis.call('HEXISTS', ANALYSIS .. id, 'refusal') == 1
  for _, webhook in ipairs(finish.webhooks) do
    schedule_delivery(id, webhook, is_refusal and REFUSAL_DELAY_MS)
  end
  -- Only now do the clocks start: nothing expires while it waits in the queue.
  redis.call('PEXPIRE', RECORDING .. id, finish.recording_ttl_ms)
  redis.call('PEXPIRE', ANALYSIS .. id, finish.result_ttl_ms)
  redis.call('PEXPIRE', AUDIT .. id, finish.result_ttl_ms)
  if idempotency then
    redis.call('PEXPIRE', IDEMPOTENCY .. idempotency, finish.result_ttl_ms)
  end
  if blobs then
    expire_blobs(blobs)
  end
  add_to_listing(job)
  add_counts(finish.counts_json)
  announce_outcome()
end

-- A step that another worker has ended may have failed only because that one cleared up after it.
local is_stale_step = not dequeue(queue, finish.entry) and (queue == 'batch' or queue == 'live')
local earlier_status, job, idempotency, blobs =
  unpack(redis.call('HMGET', ANALYSIS .. id, 'status', 'job', 'idempotency', 'blobs'))
if earlier_status == 'queued' and not is_stale_step then
  store_outcome(job, idempotency, blobs)
end

if finish.wants_next then
  local streams = redis.pcall('XREADGROUP', 'GROUP', GROUP, CONSUMER, 'COUNT', 1, 'STREAMS', QUEUE .. queue, '>')
  if streams and not streams.err then
    local next_entry, fields = unpack(streams[1][2][1])
    local attempt = begin_attempt(fields[2], queue, next_entry, false)
    return attempt and {fields[2], next_entry, attempt}
  end
end
