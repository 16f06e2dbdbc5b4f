"""Opens a path or bytes, recognises the layout and calls its reader."""
