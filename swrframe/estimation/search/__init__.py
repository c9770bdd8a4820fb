"""Finding the parameters: starting points, descent, and the choice among input models."""
