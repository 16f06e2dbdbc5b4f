"""What `leadone serve` starts, watches and stops: the store, the gateway and the workers. POSIX only."""
