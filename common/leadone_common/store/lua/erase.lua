#!lua flags=allow-oom
-- Removes all that is held of one analysis or stream, if it is the client's own. Returns where its blobs are,
-- or ''. The caller erases those now; they are erased again later, for a write that was still on its way.
local id, client, again_in_ms = unpack(ARGV)

local job_json, queue, entry, idempotency, blobs =
  unpack(redis.call('HMGET', ANALYSIS .. id, 'job', 'lane', 'entry', 'idempotency', 'blobs'))
if not job_json then
  job_json, blobs = unpack(redis.call('HMGET', STREAM .. id, 'job', 'blobs'))
end
local job = job_json and cjson.decode(job_json)
if not job or job.client ~= client then
  return false
end
if entry then
  dequeue(queue, entry)
end
remove_from_listings(job)
remove_from_listings(job, shelf_of(id))
for _, field in ipairs(redis.call('HKEYS', ANALYSIS .. id)) do
  if field:sub(1, #DELIVERY_FIELD) == DELIVERY_FIELD then
    unschedule_delivery(id, field:sub(#DELIVERY_FIELD + 1))
  end
end
if idempotency then
  redis.call('DEL', IDEMPOTENCY .. idempotency)
end
if blobs then
  erase_blobs_in(again_in_ms, id, blobs)
  end_stall(id)
  redis.call('ZREM', UNFINISHED, id)
  redis.call('ZREM', STREAMING .. account_of(job), id)
  redis.call('ZREM', IDLE_STREAMS, id)
end
redis.call('DEL', ANALYSIS .. id, AUDIT .. id, REVIEW .. id, RECORDING .. id, STREAM .. id, PARTS .. id)
announce(id)
return blobs or ''
