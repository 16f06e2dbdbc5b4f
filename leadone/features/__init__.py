"""Named measurements of a strip, one file a family."""
