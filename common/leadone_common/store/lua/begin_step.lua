#!lua flags=allow-oom
-- The hash that a step works from; false if its analysis has ended or was erased.
local id, queue, entry = unpack(ARGV)

local status = redis.call('HGET', ANALYSIS .. id, 'status')
if queue == 'live' and (not status or status == 'queued') and redis.call('EXISTS', STREAM .. id) == 1 then
  redis.call('HDEL', STREAM .. id, 'has_news')
  return redis.call('HGETALL', STREAM .. id)
end
if status == 'queued' then
  return redis.call('HGETALL', ANALYSIS .. id)
end
dequeue(queue, entry)
return false
