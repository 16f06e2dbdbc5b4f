"""The command line. Each module adds its commands with `register` and imports heavy code late."""
