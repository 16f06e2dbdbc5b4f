#!lua flags=no-writes
return redis.call('HMGET', REVIEW .. ARGV[1], unpack(ARGV, 2))
