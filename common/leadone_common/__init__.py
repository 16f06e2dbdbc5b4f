"""What gateways and workers both use: the settings, the store and the blob store. Internal."""
