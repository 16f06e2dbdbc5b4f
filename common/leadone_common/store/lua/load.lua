#!lua flags=allow-oom
local id, queue, entry, is_retry = unpack(ARGV)

return begin_attempt(id, queue, entry, is_retry == '1')
