-- Every script gets these functions, and the names of layout.py.
-- Scripts marked allow-oom run in a full store too: accepted work must go on.

-- The store's clock, so that machines need not agree on the time.
local function now_ms()
  local time = redis.call('TIME')
  return time[1] * 1000 + math.floor(time[2] / 1000)
end

-- Two commands in all, since a job has over a dozen counts and each command costs more than its sum.
local function add_counts(counts_json)
  local amounts, names, totals = cjson.decode(counts_json), {}, {}
  for name in pairs(amounts) do
    names[#names + 1] = name
  end
  if #names == 0 then
    return
  end
  for i, earlier in ipairs(redis.call('HMGET', COUNTERS, unpack(names))) do
    -- As text, because Lua would write a large number with an exponent.
    totals[2 * i - 1], totals[2 * i] = names[i], string.format('%d', (earlier or 0) + amounts[names[i]])
  end
  redis.call('HSET', COUNTERS, unpack(totals))
end

-- True for the first caller only.
local function dequeue(queue, entry)
  redis.call('XACK', QUEUE .. queue, GROUP, entry)
  return redis.call('XDEL', QUEUE .. queue, entry) == 1
end

local function schedule_delivery(id, webhook, delay_ms)
  local due = now_ms() + (delay_ms or 0)
  local state = cjson.encode({status = 'pending', attempts = 0, next_attempt_at = due})
  redis.call('HSET', ANALYSIS .. id, DELIVERY_FIELD .. webhook, state)
  redis.call('ZADD', SCHEDULE .. webhook, due, id)
end

-- A store that refuses the message must not make a write that succeeded look as if it had failed.
local function announce(message)
  redis.pcall('PUBLISH', FINISHED, message)
end

-- A job's place in its client's listing. The time loses its Z, which would sort after a fraction's point.
local function position_of(job)
  return job.created_at:gsub('Z$', '') .. ' ' .. job.id
end

-- Safe to repeat. The heartbeat takes the entry out again once the analysis has expired.
local function add_to_listing(job_json)
  local job = cjson.decode(job_json)
  local position = position_of(job)
  redis.call('ZADD', LISTING .. job.client, 0, position)
  local expires_at = redis.call('PEXPIRETIME', ANALYSIS .. job.id)
  if expires_at > 0 then
    redis.call('ZADD', EXPIRIES, expires_at, position .. ' ' .. job.client)
  end
end

local function remove_from_listing(client, position)
  redis.call('ZREM', LISTING .. client, position)
  redis.call('ZREM', EXPIRIES, position .. ' ' .. client)
end

-- A job, its recording and the number of this attempt; false if the job has ended or was erased.
local function begin_attempt(id, queue, entry, is_retry)
  local status, format, job, retries = unpack(redis.call('HMGET', ANALYSIS .. id, 'status', 'format', 'job', 'retries'))
  if status ~= 'queued' then
    dequeue(queue, entry)
    return false
  end
  if is_retry then
    retries = redis.call('HINCRBY', ANALYSIS .. id, 'retries', 1)
  end
  return {format, job, redis.call('GET', RECORDING .. id), (tonumber(retries) or 0) + 1}
end

-- What a request with this Idempotency-Key, or one that meets a full backlog, gets in place of a new job.
local function answer_without_job(idempotency, fingerprint, max_backlog)
  if idempotency ~= '' then
    local earlier = redis.call('GET', IDEMPOTENCY .. idempotency)
    local earlier_fingerprint = earlier and redis.call('HGET', ANALYSIS .. earlier, 'fingerprint')
    if earlier_fingerprint then
      return {earlier_fingerprint == fingerprint and 'repeated' or 'conflict', earlier}
    end
  end
  local backlog = redis.call('XLEN', QUEUE .. 'short') + redis.call('XLEN', QUEUE .. 'long')
  if backlog + redis.call('ZCARD', UNFINISHED) >= tonumber(max_backlog) then
    return {'full', ''}
  end
end

local function remember_key(id, idempotency, fingerprint)
  if idempotency ~= '' then
    redis.call('SET', IDEMPOTENCY .. idempotency, id)
    redis.call('HSET', ANALYSIS .. id, 'idempotency', idempotency, 'fingerprint', fingerprint)
  end
end

-- `kind` is one of those in blobs/names.py.
local function erasure_of(kind, id, blobs)
  return kind .. '/' .. id .. ' ' .. blobs
end

local function erase_blobs_in(delay_ms, id, blobs, kinds)
  for _, kind in ipairs(kinds or {'work', 'samples', 'beats'}) do
    redis.call('ZADD', ERASURES, now_ms() + delay_ms, erasure_of(kind, id, blobs))
  end
end

local function queue_step(queue, id, step)
  redis.call('XADD', QUEUE .. queue, '*', 'id', id, 'step', step)
end

-- An analysis whose recording is in the blob store.
local function add_long_analysis(id, format, job, blobs)
  redis.call('HSET', ANALYSIS .. id, 'format', format, 'job', job, 'status', 'queued', 'lane', 'long', 'blobs', blobs)
  redis.call('ZADD', UNFINISHED, now_ms(), id)
  add_to_listing(job)
end

-- A stream has one step at a time, so parts that come meanwhile are taken together by the next.
local function wake_stream(id)
  if redis.call('HEXISTS', STREAM .. id, 'has_step') == 1 then
    redis.call('HSET', STREAM .. id, 'has_news', 1)
  else
    redis.call('HSET', STREAM .. id, 'has_step', 1)
    queue_step('live', id, 'advance')
  end
end

-- False if the stream is not there, or is another client's.
local function stream_status(id, client)
  local owner, status = unpack(redis.call('HMGET', STREAM .. id, 'client', 'status'))
  return owner == client and status
end
