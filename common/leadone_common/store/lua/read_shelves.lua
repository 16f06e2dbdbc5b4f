#!lua flags=no-writes
-- The next members of a listing that begin with each of the prefixes: those past a position, in either direction.
local account, position, is_newest_first, count = unpack(ARGV)

local function members(prefix)
  local first, last = '[' .. prefix, '(' .. prefix .. '~'
  if is_newest_first == '1' then
    local from = position == '' and last or '(' .. prefix .. position
    return redis.call('ZRANGE', LISTING .. account, from, first, 'BYLEX', 'REV', 'LIMIT', 0, count)
  end
  return redis.call('ZRANGE', LISTING .. account, '(' .. prefix .. position, last, 'BYLEX', 'LIMIT', 0, count)
end

local shelves = {}
for number = 5, #ARGV do
  table.insert(shelves, members(ARGV[number]))
end
return shelves
