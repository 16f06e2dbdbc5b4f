"""Child processes for work that would stall the event loop."""
