"""The Redis queue and store, the analysis loop and webhook delivery. Internal."""
