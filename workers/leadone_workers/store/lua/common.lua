-- Shared by every script. Those marked allow-oom run in a full store too: accepted work must go on.

-- The store's clock, so that machines need not agree on the time.
local function now_ms()
  local time = redis.call('TIME')
  return time[1] * 1000 + math.floor(time[2] / 1000)
end

local function add_counts(counts_json)
  for name, amount in pairs(cjson.decode(counts_json)) do
    redis.call('HINCRBY', COUNTERS, name, amount)
  end
end

local function dequeue(lane, entry)
  redis.call('XACK', QUEUE .. lane, GROUP, entry)
  redis.call('XDEL', QUEUE .. lane, entry)
end

local function schedule_delivery(id, webhook)
  local now = now_ms()
  local state = cjson.encode({status = 'pending', attempts = 0, next_attempt_at = now})
  redis.call('HSET', ANALYSIS .. id, DELIVERY_FIELD .. webhook, state)
  redis.call('ZADD', SCHEDULE .. webhook, now, id)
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
local function begin_attempt(id, lane, entry, is_retry)
  local status, format, job, retries = unpack(redis.call('HMGET', ANALYSIS .. id, 'status', 'format', 'job', 'retries'))
  if status ~= 'queued' then
    dequeue(lane, entry)
    return false
  end
  if is_retry then
    retries = redis.call('HINCRBY', ANALYSIS .. id, 'retries', 1)
  end
  return {format, job, redis.call('GET', RECORDING .. id), (tonumber(retries) or 0) + 1}
end
