-- With no shebang this runs in a store that refuses writes too. Its own only tidy up, and may fail.
-- Looks at up to `batch` of an account's analyses, from the newest before a position, and picks up to `count`.
-- Returns the last position that it looked at, or '' at the end, and the picks: each is its position and
-- then its hash without the result.
local account, before, batch, count, filters_json = unpack(ARGV)
local filters = cjson.decode(filters_json)

local function read_without_result(id)
  local key, hash = ANALYSIS .. id, {}
  for _, field in ipairs(redis.call('HKEYS', key)) do
    if field ~= 'result' then
      hash[field] = redis.call('HGET', key, field)
    end
  end
  if hash.status == 'succeeded' and not hash.headline then  -- As 0.1.0 stored it.
    local result = cjson.decode(redis.call('HGET', key, 'result'))
    hash.headline = cjson.encode({label = result.label, confident = result.confident, priority = result.priority})
    redis.pcall('HSET', key, 'headline', hash.headline)
  end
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
    and (not filters.delivery or has_delivery(hash, filters.delivery))
end

local from = before == '' and '+' or '(' .. before
local positions = redis.call('ZRANGE', LISTING .. account, from, '-', 'BYLEX', 'REV', 'LIMIT', 0, batch)
local picks = {}
for _, position in ipairs(positions) do
  local hash = read_without_result(position:match(' (%S+)$'))
  if not hash.job then
    pcall(remove_from_listing, account, position)
  elseif matches(hash) then
    local pick = {position}
    for field, value in pairs(hash) do
      table.insert(pick, field)
      table.insert(pick, value)
    end
    table.insert(picks, pick)
    if #picks == tonumber(count) then
      return {position, picks}
    end
  end
end
return {#positions == tonumber(batch) and positions[#positions] or '', picks}
