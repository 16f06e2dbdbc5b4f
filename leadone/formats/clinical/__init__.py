"""Standards for medical signals that several makers write."""
