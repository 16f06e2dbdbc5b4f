"""Scores and checks, one module each. A check's `report` yields printable text."""
