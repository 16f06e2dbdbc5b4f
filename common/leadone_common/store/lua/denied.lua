#!lua flags=allow-oom
-- Which of these commands this user may not run, or this store does not have, by their numbers from 1.
local denied = {}
for number, command in ipairs(cjson.decode(ARGV[1])) do
  local is_known, is_allowed = pcall(redis.acl_check_cmd, unpack(command))
  if not (is_known and is_allowed) then
    table.insert(denied, number)
  end
end
return denied
