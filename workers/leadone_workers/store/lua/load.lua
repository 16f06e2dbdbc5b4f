#!lua flags=allow-oom
-- A job, its recording and the number of this attempt; nothing if the job has ended or was erased.
local id, lane, entry, is_retry = unpack(ARGV)

local status, format, job, retries = unpack(redis.call('HMGET', ANALYSIS .. id, 'status', 'format', 'job', 'retries'))
if status ~= 'queued' then
  dequeue(lane, entry)
  return nil
end
if is_retry == '1' then
  retries = redis.call('HINCRBY', ANALYSIS .. id, 'retries', 1)
end
return {format, job, redis.call('GET', RECORDING .. id), (tonumber(retries) or 0) + 1}
