"""What one window shows: the signs and evidence for each class, and the median beat."""
