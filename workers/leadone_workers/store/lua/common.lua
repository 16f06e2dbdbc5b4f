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
