-- Stores and queues a job in one step. With no shebang, a full store refuses only the first write,
-- so a repeated request is still answered.
local id, format, job, recording, lane, max_backlog, idempotency, fingerprint = unpack(ARGV)

if redis.call('EXISTS', ANALYSIS .. id) == 1 then
  return {'accepted', id}  -- The reply to the first try was lost.
end
if idempotency ~= '' then
  local earlier = redis.call('GET', IDEMPOTENCY .. idempotency)
  local earlier_fingerprint = earlier and redis.call('HGET', ANALYSIS .. earlier, 'fingerprint')
  if earlier_fingerprint then
    return {earlier_fingerprint == fingerprint and 'repeated' or 'conflict', earlier}
  end
end
if redis.call('XLEN', QUEUE .. 'short') + redis.call('XLEN', QUEUE .. 'long') >= tonumber(max_backlog) then
  return {'full', ''}
end

redis.call('SET', RECORDING .. id, recording)
local entry = redis.call('XADD', QUEUE .. lane, '*', 'id', id)
redis.call('HSET', ANALYSIS .. id, 'format', format, 'job', job, 'status', 'queued', 'lane', lane, 'entry', entry)
add_to_listing(job)
if idempotency ~= '' then
  redis.call('SET', IDEMPOTENCY .. idempotency, id)
  redis.call('HSET', ANALYSIS .. id, 'idempotency', idempotency, 'fingerprint', fingerprint)
end
return {'accepted', id}
