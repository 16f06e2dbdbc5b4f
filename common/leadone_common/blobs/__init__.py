"""What is too large for Redis: uploads, long recordings' samples and their beats, in a folder or in S3."""
