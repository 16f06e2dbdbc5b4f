#!lua flags=allow-oom
-- Forgets an erasure that is done, unless it was asked for again meanwhile.
local erasure, lease = unpack(ARGV)

redis.call('ZREM', ERASURES_BEGUN, erasure)
if tonumber(redis.call('ZSCORE', ERASURES, erasure)) == tonumber(lease) then
  redis.call('ZREM', ERASURES, erasure)
end
