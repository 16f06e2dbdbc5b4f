#!lua flags=allow-oom
-- Does nothing, but counts as a write, so a store that cannot write refuses it.
return 1
