"""The upload page and the API viewer: static files, with no build step and nothing from another host."""
