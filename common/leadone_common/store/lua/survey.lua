#!lua flags=no-writes
-- The state of the whole deployment, as `store.Survey` reads it.
local now = now_ms()
local survey = {workers = redis.call('ZCOUNT', WORKERS, now, '+inf'), queues = {}, webhooks = {}, counters = {}}

-- The seconds since the earliest score in these sets, or 0 if that is still to come.
local function longest_wait_s(...)
  local since = now
  for _, key in ipairs({...}) do
    since = math.min(since, redis.call('ZRANGE', key, 0, 0, 'WITHSCORES')[2] or now)
  end
  return (now - since) / 1000
end

for _, queue in ipairs({'short', 'long', 'live'}) do
  local oldest = redis.call('XRANGE', QUEUE .. queue, '-', '+', 'COUNT', 1)[1]
  survey.queues[queue] = {
    depth = redis.call('XLEN', QUEUE .. queue),
    oldest_age_s = oldest and math.max(0, now - oldest[1]:match('^%d+')) / 1000 or 0,
  }
end
-- Recordings, not their batches, of which only a few wait at a time.
survey.queues.batch = {depth = redis.call('ZCARD', UNFINISHED), oldest_age_s = longest_wait_s(UNFINISHED)}
survey.stalled_s = {disk_full = longest_wait_s(STALLED .. 'disk_full'), blob_store = longest_wait_s(STALLED .. 'blob_store')}
survey.erasure_overdue_s = longest_wait_s(ERASURES, ERASURES_BEGUN)
for _, worker in ipairs(redis.call('ZRANGE', WORKERS, now, '+inf', 'BYSCORE')) do
  local room = tonumber(redis.call('GET', TEMPORARY_ROOM .. worker))
  if room then
    survey.temporary_room_bytes = math.max(room, survey.temporary_room_bytes or 0)
  end
end
survey.open_streams = redis.call('ZCARD', IDLE_STREAMS)
local webhooks = redis.call('HGETALL', WEBHOOKS)
for i = 1, #webhooks, 2 do
  local name = webhooks[i]
  survey.webhooks[name] = {
    pending = redis.call('ZCARD', SCHEDULE .. name),
    oldest_pending_age_s = longest_wait_s(SCHEDULE .. name, PENDING_SINCE .. name),
    disabled = webhooks[i + 1] ~= '',
  }
end
local counters = redis.call('HGETALL', COUNTERS)
for i = 1, #counters, 2 do
  survey.counters[counters[i]] = counters[i + 1]
end
return cjson.encode(survey)
