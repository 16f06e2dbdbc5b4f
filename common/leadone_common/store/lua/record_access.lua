#!lua flags=allow-oom
-- Adds a read, an export or the like to an audit trail. Until the analysis next changes, a repeat is only
-- counted, so that polling cannot grow the trail.
local id, event_json = unpack(ARGV)

if redis.call('EXISTS', ANALYSIS .. id, STREAM .. id) == 0 then
  return  -- It was erased meanwhile, and nothing would remove a new trail.
end
local event = cjson.decode(event_json)
local changes = redis.call('HGET', AUDIT .. id, 'changes') or '0'
local field = cjson.encode({changes, event.actor, event.issuer, event.action, event.detail})
local earlier = redis.call('HGET', AUDIT .. id, field)
if earlier then
  local first = cjson.decode(earlier)
  if event.at == first.at or event.at == first.last_at then
    return  -- The reply to the first try was lost.
  end
  first.count, first.last_at = first.count + 1, event.at
  event_json = cjson.encode(first)
end
put_in_trail(id, field, event_json)
