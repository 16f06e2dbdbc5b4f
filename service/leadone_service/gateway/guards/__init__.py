"""What a request passes before its route: the checks of host, origin, key or token, and rate."""
