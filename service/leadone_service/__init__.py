"""The gateway, the page, the command line and the embedded store. Internal."""
