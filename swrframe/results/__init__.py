"""What stands behind a Fit: its numbers, their file format, summary, checks and uncertainty."""
