#!lua
-- Replaces an open stream's description, unless that has changed or the stream has closed since the caller looked.
local id, client, earlier, description, event = unpack(ARGV)

if stream_status(id, client) ~= 'open' or redis.call('HGET', STREAM .. id, 'description') ~= earlier then
  return 0
end
redis.call('HSET', STREAM .. id, 'description', description)
record_change(id, event)
if redis.call('HGET', STREAM .. id, 'part_count') ~= '0' then
  wake_stream(id)
end
return 1
