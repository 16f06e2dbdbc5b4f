"""The classifiers as plain arrays, and their evidence."""
