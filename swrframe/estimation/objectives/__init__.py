"""What a search minimises, as a function of the parameters."""
