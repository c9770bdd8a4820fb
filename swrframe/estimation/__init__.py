"""Estimation on plain arrays: moments, objectives, the search and uncertainty."""
