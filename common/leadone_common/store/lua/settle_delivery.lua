#!lua flags=allow-oom
-- Records an attempt, unless its lease has passed to another or the analysis was erased meanwhile.
local id, webhook, lease, state_json, retry_in_ms, gone_digest, counts = unpack(ARGV)

if tonumber(redis.call('ZSCORE', SCHEDULE .. webhook, id)) ~= tonumber(lease) then
  return
end
local state = cjson.decode(state_json)
if state.status == 'pending' then
  state.next_attempt_at = now_ms() + retry_in_ms
  redis.call('ZADD', SCHEDULE .. webhook, state.next_attempt_at, id)
else
  unschedule_delivery(id, webhook)
end
if redis.call('EXISTS', ANALYSIS .. id) == 1 then
  redis.call('HSET', ANALYSIS .. id, DELIVERY_FIELD .. webhook, cjson.encode(state))
end
if gone_digest ~= '' then
  redis.call('HSET', WEBHOOKS, webhook, gone_digest)
end
add_counts(counts)
