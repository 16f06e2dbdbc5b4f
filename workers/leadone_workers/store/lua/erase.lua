#!lua flags=allow-oom
-- Removes all that is held of one analysis, if it is the client's own.
local id, client = unpack(ARGV)

local job, lane, entry, idempotency = unpack(redis.call('HMGET', ANALYSIS .. id, 'job', 'lane', 'entry', 'idempotency'))
if not job or cjson.decode(job).client ~= client then
  return 0
end
dequeue(lane, entry)
remove_from_listing(client, position_of(cjson.decode(job)))
for _, field in ipairs(redis.call('HKEYS', ANALYSIS .. id)) do
  if field:sub(1, #DELIVERY_FIELD) == DELIVERY_FIELD then
    redis.call('ZREM', SCHEDULE .. field:sub(#DELIVERY_FIELD + 1), id)
  end
end
if idempotency then
  redis.call('DEL', IDEMPOTENCY .. idempotency)
end
redis.call('DEL', ANALYSIS .. id, RECORDING .. id)
announce(id)
return 1
