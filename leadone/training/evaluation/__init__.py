"""Checks beyond cross-validation, one module each. A module's `report` returns printable text."""
