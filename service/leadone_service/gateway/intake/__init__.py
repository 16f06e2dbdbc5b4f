"""From the body of a request to a recording that is ready for the queue."""
