#!lua flags=allow-oom
-- The generic cell rate algorithm, with a burst of one minute's allowance. Returns the ms to wait, or 0.
local account, per_minute, count = unpack(ARGV)

local now = now_ms()
local whole_at = math.max(tonumber(redis.call('GET', RATE .. account)) or now, now) + count * 60000 / per_minute
local wait_ms = math.floor(whole_at - now - 60000)
if wait_ms > 0 then
  return wait_ms
end
redis.call('SET', RATE .. account, string.format('%.3f', whole_at), 'PX', 61000)
return 0
