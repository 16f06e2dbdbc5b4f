#!lua flags=allow-oom
-- Makes an open stream an analysis, whatever the backlog: its parts were accepted.
-- Returns 0 if a part has come since the caller looked, who must then look again.
local id, client, format, job, part_count, lost_last_count, by_itself = unpack(ARGV)

if stream_status(id, client) ~= 'open' then
  return 1
end
if redis.call('HGET', STREAM .. id, 'part_count') ~= part_count then
  return 0
end
redis.call('HSET', STREAM .. id, 'status', 'closed', 'lost_last_count', lost_last_count, 'closed_by_itself', by_itself)
redis.call('ZREM', STREAMING .. account_of(cjson.decode(job)), id)
redis.call('ZREM', IDLE_STREAMS, id)
add_long_analysis(id, format, job, redis.call('HGET', STREAM .. id, 'blobs'))
wake_stream(id)
return 1
