#!lua flags=allow-oom
-- One step of a walk over all analyses, which lists those that 0.1.0 stored. Returns the next cursor, or 0.
local cursor, keys = unpack(redis.call('SCAN', ARGV[1], 'MATCH', ANALYSIS .. '*', 'COUNT', 500))
for _, key in ipairs(keys) do
  local job = redis.call('HGET', key, 'job')
  if job then
    add_to_listing(job)
  end
end
return cursor
