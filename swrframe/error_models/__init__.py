"""The built-in error models, one to a file, and their interface in `base`."""
