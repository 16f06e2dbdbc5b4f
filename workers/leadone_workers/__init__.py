"""The processes that analyse queued recordings and deliver webhooks. Internal."""
