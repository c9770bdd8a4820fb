"""The built-in kernels, one to a file, and their interface in `base`."""
