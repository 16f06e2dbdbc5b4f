"""From a Recording to a Result."""
