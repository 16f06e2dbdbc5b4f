#!lua
-- Adds the next version of a review, with its audit event and its place in the worklist, unless another was first.
-- The first argument is a JSON object, from `Reviews.add`. The rest are names and values: first those that join
-- the analysis's hash, and then those of the review's, led by the version's own record.
local new = cjson.decode(ARGV[1])
local id, first_kept = new.id, 2 + new.head_count
local analysis, review = ANALYSIS .. id, REVIEW .. id

local job_json, idempotency, blobs, held = unpack(redis.call('HMGET', analysis, 'job', 'idempotency', 'blobs', 'held'))
if not job_json then
  return 'gone'
end
local rival = redis.call('HGET', review, ARGV[first_kept])
if rival then
  return rival == ARGV[first_kept + 1] and 'added' or 'stale'  -- The same, if the reply to the first try was lost.
end

-- Samples that have expired stay so.
local function restart_clocks(lifetimes)
  redis.call('PEXPIRE', RECORDING .. id, lifetimes.recording_ttl_ms)
  for _, prefix in ipairs({ANALYSIS, STREAM, PARTS}) do
    redis.call('PEXPIRE', prefix .. id, lifetimes.result_ttl_ms)
  end
  if idempotency then
    redis.call('PEXPIRE', IDEMPOTENCY .. idempotency, lifetimes.result_ttl_ms)
  end
  for kind, ttl_ms in pairs({samples = lifetimes.recording_ttl_ms, beats = lifetimes.result_ttl_ms}) do
    if blobs and blobs_expire_at(kind, id, blobs) then
      erase_blobs_in(ttl_ms, id, blobs, {kind})
    end
  end
end

remove_from_listings(cjson.decode(job_json), shelf_of(id))
redis.call('HSET', analysis, unpack(ARGV, 2, first_kept - 1))
redis.call('HSET', review, unpack(ARGV, first_kept))
if new.held and not held then
  redis.call('HSET', analysis, 'held', 1)
  restart_clocks(new.held)
elseif new.is_signature and held then
  redis.call('HDEL', analysis, 'held')
  restart_clocks(new.usual)
end
expire_with_analysis(review, id)
add_to_listing(job_json)
record_change(id, new.event)
if new.is_signature then
  -- A gateway need not know the webhooks, so a worker's heartbeat looks at each signature too.
  deliver_signature(id, new.version, new.webhooks)
  redis.call('ZADD', SIGNED, new.version, id .. ' ' .. new.version)
end
return 'added'
