-- Every script gets these functions, and the names of layout.py.
-- Scripts marked allow-oom run in a full store too: accepted work must go on.

-- The store's clock, so that machines need not agree on the time.
local function now_ms()
  local time = redis.call('TIME')
  return time[1] * 1000 + math.floor(time[2] / 1000)
end

-- Two commands in all, since a job has over a dozen counts and each command costs more than its sum.
local function add_counts(counts_json)
  local amounts, names, totals = cjson.decode(counts_json), {}, {}
  for name in pairs(amounts) do
    names[#names + 1] = name
  end
  if #names == 0 then
    return
  end
  for i, earlier in ipairs(redis.call('HMGET', COUNTERS, unpack(names))) do
    -- As text, because Lua would write a large number with an exponent.
    totals[2 * i - 1], totals[2 * i] = names[i], string.format('%d', (earlier or 0) + amounts[names[i]])
  end
  redis.call('HSET', COUNTERS, unpack(totals))
end

-- True for the first caller only.
local function dequeue(queue, entry)
  redis.call('XACK', QUEUE .. queue, GROUP, entry)
  return redis.call('XDEL', QUEUE .. queue, entry) == 1
end

local function schedule_delivery(id, webhook, delay_ms)
  local due = now_ms() + (delay_ms or 0)
  local state = cjson.encode({status = 'pending', attempts = 0, next_attempt_at = due})
  redis.call('HSET', ANALYSIS .. id, DELIVERY_FIELD .. webhook, state)
  redis.call('ZADD', SCHEDULE .. webhook, due, id)
end

local function unschedule_delivery(id, webhook)
  redis.call('ZREM', SCHEDULE .. webhook, id)
  redis.call('ZREM', PENDING_SINCE .. webhook, id)
end

-- The first and the last version of a review that a webhook is still to get, or else got last. 0 is the outcome.
local function outbox_of(id, webhook)
  return cjson.decode(redis.call('HGET', ANALYSIS .. id, OUTBOX_FIELD .. webhook) or '{"first": 0, "last": 0}')
end

local function save_outbox(id, webhook, first, last)
  redis.call('HSET', ANALYSIS .. id, OUTBOX_FIELD .. webhook, cjson.encode({first = first, last = last}))
end

-- Safe to repeat. An attempt under way keeps its lease, so that no later version overtakes it.
local function deliver_signature(id, version, webhooks)
  for _, webhook in ipairs(webhooks) do
    local outbox, due = outbox_of(id, webhook), tonumber(redis.call('ZSCORE', SCHEDULE .. webhook, id))
    if version > outbox.last then
      save_outbox(id, webhook, due and outbox.first or version, version)
      local state = due and cjson.decode(redis.call('HGET', ANALYSIS .. id, DELIVERY_FIELD .. webhook))
      if not due or state.next_attempt_at == due then
        schedule_delivery(id, webhook)
      end
    end
  end
end

-- A store that refuses the message must not make a write that succeeded look as if it had failed.
local function announce(message)
  redis.pcall('PUBLISH', FINISHED, message)
end

-- Whose limits a job counts against, as `Job.account`.
local function account_of(job)
  return type(job.user) == 'table' and job.user.account or job.client
end

-- A user's job is listed for the client too.
local function listings_of(job)
  return account_of(job) == job.client and {job.client} or {job.client, account_of(job)}
end

-- A job's place in a listing. The time loses its Z, which would sort after a fraction's point.
local function position_of(job)
  return job.created_at:gsub('Z$', '') .. ' ' .. job.id
end

-- What a listing shows of a result. Earlier releases stored less of it, or none, so theirs is completed here.
local function headline_of(id)
  local headline = cjson.decode(redis.call('HGET', ANALYSIS .. id, 'headline') or '{}')
  if headline.gravest_finding == nil and headline.priority ~= 'routine' then
    local result, gravest = cjson.decode(redis.call('HGET', ANALYSIS .. id, 'result')), cjson.null
    for _, finding in ipairs(result.findings) do
      if finding.priority == result.priority and (result.priority == 'urgent' or result.priority == 'review') then
        gravest = finding.code
        break
      end
    end
    headline = {label = result.label, confident = result.confident, priority = result.priority, gravest_finding = gravest}
    redis.pcall('HSET', ANALYSIS .. id, 'headline', cjson.encode(headline))
  end
  return headline
end

local function review_status_of(headline)
  return headline.review and headline.review.status or 'unsigned'
end

-- Unsigned or signed, and then the rank, as in listing.py. A result of 0.1.0 has no priority, and goes by its label.
local NO_RESULT_SHELF = 'u3'
local function shelf_of(id, status)
  if (status or redis.call('HGET', ANALYSIS .. id, 'status')) ~= 'succeeded' then
    return NO_RESULT_SHELF
  end
  local headline = headline_of(id)
  local rank = ({urgent = 0, review = 1, routine = 2})[headline.priority or ''] or (headline.label == 'af' and 1 or 2)
  return (review_status_of(headline) == 'unsigned' and 'u' or 's') .. rank
end

-- By listing, the job's members of it. Without a shelf, the listings are the plain ones.
local function places_of(job, shelf)
  local members, places = {position_of(job)}, {}
  if shelf then
    members[1] = ':' .. shelf .. '|' .. members[1]
    if type(job.patient_id) == 'string' then
      members[2] = redis.sha1hex(job.patient_id):sub(1, 16) .. members[1]
    end
  end
  for _, account in ipairs(listings_of(job)) do
    places[shelf and WORKLIST .. account or account] = members
  end
  return places
end

local function remove_from_listing(account, position)
  redis.call('ZREM', LISTING .. account, position)
  redis.call('ZREM', EXPIRIES, position .. ' ' .. account)
end

local function remove_from_listings(job, shelf)
  local expiries = {}
  for account, members in pairs(places_of(job, shelf)) do
    redis.call('ZREM', LISTING .. account, unpack(members))
    for _, member in ipairs(members) do
      expiries[#expiries + 1] = member .. ' ' .. account
    end
  end
  redis.call('ZREM', EXPIRIES, unpack(expiries))
end

-- Safe to repeat. The heartbeat takes the entries out again once the analysis has expired.
-- Numbers go to the store as text, which spares it the formatting of a float for each.
local function add_to_listing(job_json)
  local job, expiries = cjson.decode(job_json), {}
  local status = redis.call('HGET', ANALYSIS .. job.id, 'status')
  local shelf = shelf_of(job.id, status)
  local expires_at = string.format('%d', redis.call('PEXPIRETIME', ANALYSIS .. job.id))
  if shelf ~= NO_RESULT_SHELF then
    remove_from_listings(job, NO_RESULT_SHELF)
  end
  for _, places in ipairs({places_of(job), places_of(job, shelf)}) do
    for account, members in pairs(places) do
      local scored = {}
      for i, member in ipairs(members) do
        scored[2 * i - 1], scored[2 * i] = '0', member
        expiries[#expiries + 1] = expires_at
        expiries[#expiries + 1] = member .. ' ' .. account
      end
      redis.call('ZADD', LISTING .. account, unpack(scored))
    end
  end
  if tonumber(expires_at) > 0 then
    redis.call('ZADD', EXPIRIES, unpack(expiries))
  end
  -- By this, index.lua finds what an earlier release has stored or finished.
  redis.call('HSET', ANALYSIS .. job.id, 'listed_as', status)
end

local function expire_with_analysis(key, id)
  local expires_at = redis.call('PEXPIRETIME', ANALYSIS .. id)
  if expires_at > 0 then
    redis.call('PEXPIRE', key, expires_at - now_ms())
  end
end

-- Whatever sets or moves an analysis's expiry must do the same to its audit trail.
local function put_in_trail(id, field, event_json)
  redis.call('HSET', AUDIT .. id, field, event_json)
  expire_with_analysis(AUDIT .. id, id)
end

-- For a script that changes an analysis, so that the change and its record are one step. Takes an `AuditEvent`.
local function record_change(id, event_json)
  put_in_trail(id, 'change ' .. redis.call('HINCRBY', AUDIT .. id, 'changes', 1), event_json)
end

-- A job, its recording and the number of this attempt; false if the job has ended or was erased.
local function begin_attempt(id, queue, entry, is_retry)
  local status, format, job, retries = unpack(redis.call('HMGET', ANALYSIS .. id, 'status', 'format', 'job', 'retries'))
  if status ~= 'queued' then
    dequeue(queue, entry)
    return false
  end
  if is_retry then
    retries = redis.call('HINCRBY', ANALYSIS .. id, 'retries', 1)
  end
  return {format, job, redis.call('GET', RECORDING .. id), (tonumber(retries) or 0) + 1}
end

-- What a request with this Idempotency-Key, or one that meets a full backlog, gets in place of a new job.
local function answer_without_job(idempotency, fingerprint, max_backlog)
  if idempotency ~= '' then
    local earlier = redis.call('GET', IDEMPOTENCY .. idempotency)
    local earlier_fingerprint = earlier and redis.call('HGET', ANALYSIS .. earlier, 'fingerprint')
    if earlier_fingerprint then
      return {earlier_fingerprint == fingerprint and 'repeated' or 'conflict', earlier}
    end
  end
  local backlog = redis.call('XLEN', QUEUE .. 'short') + redis.call('XLEN', QUEUE .. 'long')
  if backlog + redis.call('ZCARD', UNFINISHED) >= tonumber(max_backlog) then
    return {'full', ''}
  end
end

local function remember_key(id, idempotency, fingerprint)
  if idempotency ~= '' then
    redis.call('SET', IDEMPOTENCY .. idempotency, id)
    redis.call('HSET', ANALYSIS .. id, 'idempotency', idempotency, 'fingerprint', fingerprint)
  end
end

-- `kind` is one of those in blobs/names.py.
local function erasure_of(kind, id, blobs)
  return kind .. '/' .. id .. ' ' .. blobs
end

local function erase_blobs_in(delay_ms, id, blobs, kinds)
  for _, kind in ipairs(kinds or {'work', 'samples', 'beats'}) do
    redis.call('ZADD', ERASURES, now_ms() + delay_ms, erasure_of(kind, id, blobs))
  end
end

-- S3 may still carry out a write that its sender gave up on, so these are erased now and once more later.
-- The slash gives the second erasure a name of its own.
local function erase_blobs_twice(id, blobs, kinds)
  erase_blobs_in(0, id, blobs, kinds)
  erase_blobs_in(60000, id .. '/', blobs, kinds)
end

-- False once they are due, whether or not they have been erased yet.
local function blobs_expire_at(kind, id, blobs)
  local erasure = erasure_of(kind, id, blobs)
  local due = tonumber(redis.call('ZSCORE', ERASURES, erasure)) or 0
  return due > now_ms() and not redis.call('ZSCORE', ERASURES_BEGUN, erasure) and due
end

-- The causes are those of `StallCause` in layout.py.
local function end_stall(id)
  redis.call('ZREM', STALLED .. 'disk_full', id)
  redis.call('ZREM', STALLED .. 'blob_store', id)
end

-- Leases what is due in a schedule, and notes in `since` when each first fell due, which the lease would hide.
local function lease_due(schedule, since, now, count, lease)
  local due, members = redis.call('ZRANGE', schedule, '-inf', now, 'BYSCORE', 'LIMIT', 0, count, 'WITHSCORES'), {}
  for i = 1, #due, 2 do
    redis.call('ZADD', since, 'NX', due[i + 1], due[i])
    redis.call('ZADD', schedule, lease, due[i])
    table.insert(members, due[i])
  end
  -- An older release takes members out of the schedule alone.
  local oldest = redis.call('ZRANGE', since, 0, 0)[1]
  if oldest and not redis.call('ZSCORE', schedule, oldest) then
    redis.call('ZREM', since, oldest)
  end
  return members
end

local function queue_step(queue, id, step)
  redis.call('XADD', QUEUE .. queue, '*', 'id', id, 'step', step)
end

-- An analysis whose recording is in the blob store.
local function add_long_analysis(id, format, job, blobs)
  redis.call('HSET', ANALYSIS .. id, 'format', format, 'job', job, 'status', 'queued', 'lane', 'long', 'blobs', blobs)
  redis.call('ZADD', UNFINISHED, now_ms(), id)
  add_to_listing(job)
end

-- A stream has one step at a time, so parts that come meanwhile are taken together by the next.
local function wake_stream(id)
  if redis.call('HEXISTS', STREAM .. id, 'has_step') == 1 then
    redis.call('HSET', STREAM .. id, 'has_news', 1)
  else
    redis.call('HSET', STREAM .. id, 'has_step', 1)
    queue_step('live', id, 'advance')
  end
end

-- False if the stream is not there, or is another client's.
local function stream_status(id, client)
  local owner, status = unpack(redis.call('HMGET', STREAM .. id, 'client', 'status'))
  return owner == client and status
end
