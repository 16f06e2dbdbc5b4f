#!lua flags=allow-oom
local id, lane, entry, is_retry = unpack(ARGV)

return begin_attempt(id, lane, entry, is_retry == '1')
