"""The LEADONE_ environment variables, checked once at the start."""
