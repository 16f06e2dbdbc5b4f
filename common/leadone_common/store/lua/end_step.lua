#!lua flags=allow-oom
-- Records what a step has done and queues what follows. Of two workers with one step, the first wins.
-- Returns 1 to that one.
local id, queue, entry, step, blobs, counts, action = unpack(ARGV)
local values = {unpack(ARGV, 8)}
local analysis, stream = ANALYSIS .. id, STREAM .. id

-- Only a few batches wait at a time, so that long recordings take turns.
local function queue_batches()
  local count, queued, done = unpack(redis.call('HMGET', analysis, 'batch_count', 'batches_queued', 'batches_done'))
  local wanted = math.min(count, done + redis.call('ZCARD', WORKERS) + 1)
  for number = tonumber(queued), wanted - 1 do
    queue_step('batch', id, number)
  end
  redis.call('HSET', analysis, 'batches_queued', math.max(queued, wanted))
  if done == count then
    queue_step('batch', id, 'merge')
  end
end

local function end_stream_step(has_more, fields)
  redis.call('HSET', stream, unpack(fields))
  redis.call('HDEL', stream, 'has_step')
  if has_more then
    wake_stream(id)
  end
end

local actions = {}

function actions.plan(description, batch_count)
  redis.call('HSET', analysis, 'description', description, 'batch_count', batch_count, 'batches_queued', 0,
    'batches_done', 0)
  queue_batches()
end

function actions.count_batch()
  redis.call('HINCRBY', analysis, 'batches_done', 1)
  queue_batches()
end

-- The recording turned out short, so it goes on as any other job.
function actions.hand_over(recording, job_queue)
  redis.call('SET', RECORDING .. id, recording)
  redis.call('HSET', analysis, 'lane', job_queue, 'entry', redis.call('XADD', QUEUE .. job_queue, '*', 'id', id))
  redis.call('ZREM', UNFINISHED, id)
end

function actions.advance(has_more, ...)
  end_stream_step(has_more == '1' or redis.call('HEXISTS', stream, 'has_news') == 1, {...})
end

-- An open stream goes on taking parts, and is tried afresh when it is closed.
function actions.suspend(message)
  redis.call('HDEL', stream, 'result', 'analysed_s')
  end_stream_step(redis.call('HGET', stream, 'status') == 'closed', {'error', message})
end

function actions.put_back()
  queue_step(queue, id, step)
end

local is_first = dequeue(queue, entry)
local status = redis.call('HGET', analysis, 'status') or redis.call('HGET', stream, 'status')
if status ~= 'queued' and status ~= 'open' then
  -- This step may have written after the blobs were erased.
  erase_blobs_in(0, id, blobs, status == 'succeeded' and {'work'} or nil)
  return 0
end
if not is_first then
  return 0
end
actions[action](unpack(values))
add_counts(counts)
return 1
