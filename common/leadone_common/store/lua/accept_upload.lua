-- As accept.lua, for an upload that is in the blob store. `field` is 'file' or 'description'.
local id, format, job, max_backlog, idempotency, fingerprint, account, blobs, field, value = unpack(ARGV)

if redis.call('EXISTS', ANALYSIS .. id) == 1 then
  return {'accepted', id}
end
local answer = answer_without_job(idempotency, fingerprint, max_backlog)
if answer then
  return answer
end
if (tonumber(redis.call('ZSCORE', UPLOADING .. account, id)) or 0) <= now_ms() then
  return {'lapsed', ''}  -- Its blobs may have been erased as abandoned.
end

add_long_analysis(id, format, job, blobs)
redis.call('HSET', ANALYSIS .. id, field, value)
queue_step('batch', id, 'prepare')
remember_key(id, idempotency, fingerprint)
redis.call('ZREM', UPLOADING .. account, id)
redis.call('ZREM', ERASURES, erasure_of('work', id, blobs), erasure_of('samples', id, blobs))
return {'accepted', id}
