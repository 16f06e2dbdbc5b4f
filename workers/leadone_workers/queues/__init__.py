"""What a worker's threads do: each takes the jobs or the steps of one queue, one at a time."""
