-- Returns 0 if the job's account has too many open.
local id, client, format, job, description, blobs, max_open, idle_ms = unpack(ARGV)

if redis.call('EXISTS', STREAM .. id) == 1 then
  return 1
end
local open = STREAMING .. account_of(cjson.decode(job))
if redis.call('ZCARD', open) >= tonumber(max_open) then
  return 0
end
redis.call('HSET', STREAM .. id, 'format', format, 'client', client, 'job', job, 'description', description,
  'blobs', blobs, 'status', 'open', 'part_count', 0, 'first_missing', 0, 'end_part', 0, 'sample_count', 0, 'bytes', 0)
redis.call('ZADD', open, 0, id)
redis.call('ZADD', IDLE_STREAMS, now_ms() + idle_ms, id)
return 1
