#!lua flags=allow-oom
-- The entry that was handed out last, and its job. A worker sends this right behind its blocking read, which
-- saves it a round trip whenever that entry turns out to be its own.
local lane = ARGV[1]

local entry = redis.call('XPENDING', QUEUE .. lane, GROUP)[3]
local found = entry and redis.call('XRANGE', QUEUE .. lane, entry, entry)[1]
local attempt = found and begin_attempt(found[2][2], lane, entry, false)
return attempt and {entry, attempt}
