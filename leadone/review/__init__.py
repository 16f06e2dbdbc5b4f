"""A reviewer's corrections: each edits the annotation, and the result is derived from that again."""
