"""From cells to a regular time axis, and joining series that have different ones."""
