#!lua flags=no-writes
-- A client's stream: its hash, the first of its missing parts, when it will close by itself, and the time.
local id, client, max_listed = unpack(ARGV)

if not stream_status(id, client) then
  return false
end
local first_missing, end_part = unpack(redis.call('HMGET', STREAM .. id, 'first_missing', 'end_part'))
local missing = {}
for number = tonumber(first_missing), end_part - 1 do
  if #missing == tonumber(max_listed) then
    break
  end
  if redis.call('HEXISTS', PARTS .. id, number) == 0 then
    table.insert(missing, number)
  end
end
return {redis.call('HGETALL', STREAM .. id), missing, redis.call('ZSCORE', IDLE_STREAMS, id), now_ms()}
