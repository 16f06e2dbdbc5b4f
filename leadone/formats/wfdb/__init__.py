"""WFDB records: a text header that describes the signals in one or more files beside it."""
