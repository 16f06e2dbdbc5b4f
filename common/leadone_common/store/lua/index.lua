#!lua flags=allow-oom
-- One step of a walk over all analyses, which lists those that earlier releases stored. Returns the next cursor, or 0.
local cursor, keys = unpack(redis.call('SCAN', ARGV[1], 'MATCH', ANALYSIS .. '*', 'COUNT', 500))
for _, key in ipairs(keys) do
  local job, status, listed_as = unpack(redis.call('HMGET', key, 'job', 'status', 'listed_as'))
  if job and listed_as ~= status then
    add_to_listing(job)
  end
end
return cursor
