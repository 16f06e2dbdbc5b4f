#!lua flags=allow-oom
-- Starts from the first entry, so that jobs accepted before any worker ran are served.
local reply = redis.pcall('XGROUP', 'CREATE', QUEUE .. ARGV[1], GROUP, '0', 'MKSTREAM')
if reply.err and not reply.err:find('BUSYGROUP') then
  return reply
end
