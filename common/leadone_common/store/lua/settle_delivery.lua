#!lua flags=allow-oom
-- Records an attempt, unless its lease has passed to another or the analysis was erased meanwhile.
-- `sent` is the version of the review that it carried, and `known` the last in the outbox when it began.
local id, webhook, lease, state_json, retry_in_ms, gone_digest, counts = unpack(ARGV)
local sent, known, outbox = tonumber(ARGV[8]), tonumber(ARGV[9]), outbox_of(id, webhook)

local due = tonumber(redis.call('ZSCORE', SCHEDULE .. webhook, id))
if due ~= tonumber(lease) then
  if not due and sent < outbox.last then
    schedule_delivery(id, webhook)  -- It may have arrived after a later version, which must be the one to stand.
  end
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
  local is_over, has_later = state.status ~= 'pending', outbox.last > sent
  if is_over and (has_later or sent > 0) then
    save_outbox(id, webhook, has_later and sent + 1 or sent, math.max(sent, outbox.last))
  end
  if has_later and (is_over or outbox.last > known) then
    schedule_delivery(id, webhook)
  end
end
if gone_digest ~= '' then
  redis.call('HSET', WEBHOOKS, webhook, gone_digest)
end
add_counts(counts)
