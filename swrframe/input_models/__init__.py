"""The built-in input models, one to a file, and their interface in `base`."""
