"""A file's bytes before any layout is known: slices of them, compression and text encodings."""
