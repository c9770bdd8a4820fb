"""The built-in optimizers, one to a file, and their interface in `base`."""
