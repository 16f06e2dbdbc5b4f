-- Says whether a part would be taken and, once its blob is stored, takes it.
local id, client, number, digest, samples, bytes, max_samples, max_bytes, max_ahead, idle_ms, is_stored = unpack(ARGV)

local status = stream_status(id, client)
if not status then
  return 'unknown'
end
local earlier = redis.call('HGET', PARTS .. id, number)
if earlier then
  return earlier == digest and 'repeated' or 'conflict'
end
if status ~= 'open' then
  return 'closed'
end
local key = STREAM .. id
local counts = redis.call('HMGET', key, 'first_missing', 'end_part', 'sample_count', 'bytes')
local first_missing = tonumber(counts[1])
if number - first_missing > tonumber(max_ahead) then
  return 'far_ahead'
end
if counts[3] + samples > tonumber(max_samples) or counts[4] + bytes > tonumber(max_bytes) then
  return 'too_long'
end
if is_stored == '0' then
  return 'new'
end

redis.call('HSET', PARTS .. id, number, digest)
redis.call('HINCRBY', key, 'part_count', 1)
redis.call('HINCRBY', key, 'sample_count', samples)
redis.call('HINCRBY', key, 'bytes', bytes)
redis.call('HSET', key, 'end_part', math.max(counts[2], number + 1))
redis.call('ZADD', IDLE_STREAMS, now_ms() + idle_ms, id)
if tonumber(number) == first_missing then
  while redis.call('HEXISTS', PARTS .. id, first_missing) == 1 do
    first_missing = first_missing + 1
  end
  redis.call('HSET', key, 'first_missing', first_missing)
  if redis.call('HEXISTS', key, 'error') == 0 then
    wake_stream(id)
  end
end
return 'new'
