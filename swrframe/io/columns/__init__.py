"""What each column holds, its numbers and their unit."""
