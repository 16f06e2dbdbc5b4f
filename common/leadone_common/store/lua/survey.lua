#!lua flags=no-writes
-- The state of the whole deployment, as `store.Survey` reads it.
local now = now_ms()
local survey = {workers = redis.call('ZCOUNT', WORKERS, now, '+inf'), queues = {}, webhooks = {}, counters = {}}

for _, queue in ipairs({'short', 'long', 'live'}) do
  local oldest = redis.call('XRANGE', QUEUE .. queue, '-', '+', 'COUNT', 1)[1]
  survey.queues[queue] = {
    depth = redis.call('XLEN', QUEUE .. queue),
    oldest_age_s = oldest and math.max(0, now - oldest[1]:match('^%d+')) / 1000 or 0,
  }
end
-- Recordings, not their batches, of which only a few wait at a time.
local accepted_at = redis.call('ZRANGE', UNFINISHED, 0, 0, 'WITHSCORES')[2]
survey.queues.batch = {depth = redis.call('ZCARD', UNFINISHED), oldest_age_s = math.max(0, now - (accepted_at or now)) / 1000}
survey.open_streams = redis.call('ZCARD', IDLE_STREAMS)
local webhooks = redis.call('HGETALL', WEBHOOKS)
for i = 1, #webhooks, 2 do
  survey.webhooks[webhooks[i]] = {pending = redis.call('ZCARD', SCHEDULE .. webhooks[i]), disabled = webhooks[i + 1] ~= ''}
end
local counters = redis.call('HGETALL', COUNTERS)
for i = 1, #counters, 2 do
  survey.counters[counters[i]] = counters[i + 1]
end
return cjson.encode(survey)
