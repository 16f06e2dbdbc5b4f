-- Stores and queues a job in one step. With no shebang, a full store refuses only the first write,
-- so a repeated request is still answered.
local id, format, job, max_backlog, idempotency, fingerprint, queue, recording = unpack(ARGV)

if redis.call('EXISTS', ANALYSIS .. id) == 1 then
  return {'accepted', id}  -- The reply to the first try was lost.
end
local answer = answer_without_job(idempotency, fingerprint, max_backlog)
if answer then
  return answer
end

redis.call('SET', RECORDING .. id, recording)
local entry = redis.call('XADD', QUEUE .. queue, '*', 'id', id)
redis.call('HSET', ANALYSIS .. id, 'format', format, 'job', job, 'status', 'queued', 'lane', queue, 'entry', entry)
add_to_listing(job)
remember_key(id, idempotency, fingerprint)
return {'accepted', id}
