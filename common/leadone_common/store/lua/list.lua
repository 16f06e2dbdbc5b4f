-- With no shebang this runs in a store that refuses writes too. Its own only tidy up, and may fail.
-- Looks at these members of a listing in turn, and picks up to `count` that match. Each pick is the member's number
-- from 0, when the analysis and its samples expire, and then its hash without the large fields.
local account, count, filters_json = unpack(ARGV)
local filters = cjson.decode(filters_json)
local LARGE = {result = true, annotation = true, review = true, review_result = true, description = true, file = true}

local function read_head(id)
  local key, hash = ANALYSIS .. id, {}
  for _, field in ipairs(redis.call('HKEYS', key)) do
    hash[field] = not LARGE[field] and redis.call('HGET', key, field) or nil
  end
  hash.headline = hash.status == 'succeeded' and cjson.encode(headline_of(id)) or nil
  return hash
end

local function has_delivery(hash, status)
  for field, value in pairs(hash) do
    if field:sub(1, #DELIVERY_FIELD) == DELIVERY_FIELD and cjson.decode(value).status == status then
      return true
    end
  end
  return false
end

local function matches(hash)
  local headline = cjson.decode(hash.headline or '{}')
  return (not filters.status or filters.status == hash.status)
    and (not filters.label or filters.label == headline.label)
    and (not filters.priority or filters.priority == headline.priority)
    and (not filters.review or filters.review == 'signed' or filters.review == review_status_of(headline))
    and (not filters.patient_id or filters.patient_id == cjson.decode(hash.job).patient_id)
    and (not filters.delivery or has_delivery(hash, filters.delivery))
end

local function samples_expire_at(id, blobs)
  local expires_at = redis.call('PEXPIRETIME', RECORDING .. id)
  return expires_at > 0 and expires_at or blobs and blobs_expire_at('samples', id, blobs) or 0
end

local picks = {}
for number = 4, #ARGV do
  local id = ARGV[number]:match(' (%S+)$')
  local hash = read_head(id)
  if not hash.job then
    pcall(remove_from_listing, account, ARGV[number])
  elseif matches(hash) then
    local pick = {number - 4, redis.call('PEXPIRETIME', ANALYSIS .. id), samples_expire_at(id, hash.blobs)}
    for field, value in pairs(hash) do
      table.insert(pick, field)
      table.insert(pick, value)
    end
    table.insert(picks, pick)
    if #picks == tonumber(count) then
      break
    end
  end
end
return picks
