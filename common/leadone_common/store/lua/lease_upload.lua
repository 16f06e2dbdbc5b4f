#!lua flags=allow-oom
-- Begins, renews or ends the lease of an upload under way. When that runs out, its blobs are erased.
local action, id, account, blobs, lease_ms, max_open, max_backlog, has_key = unpack(ARGV)

if redis.call('EXISTS', ANALYSIS .. id) == 1 then
  return 'held'  -- It was accepted, even if the gateway never heard so.
end
local now, open = now_ms(), UPLOADING .. account
redis.call('ZREMRANGEBYSCORE', open, '-inf', now)
local is_held = redis.call('ZSCORE', open, id)
if action == 'begin' and not is_held then
  if redis.call('ZCARD', open) >= tonumber(max_open) then
    return 'too_many'
  end
  -- A request with a key may be a repeat, which is answered whatever the backlog.
  if has_key == '0' and answer_without_job('', '', max_backlog) then
    return 'full'
  end
  is_held = true
end
if action == 'end' or not is_held then
  redis.call('ZREM', open, id)
  erase_blobs_twice(id, blobs, {'work', 'samples'})
  return 'lapsed'
end
erase_blobs_in(lease_ms, id, blobs, {'work', 'samples'})
redis.call('ZADD', open, now + lease_ms, id)
redis.call('PEXPIRE', open, lease_ms)
return 'held'
