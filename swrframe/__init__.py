"""Sliding Windows Regression: the flow paths of a catchment, from rain and streamflow."""

import lazy_loader as _lazy

# The public names are listed in __init__.pyi. Each is imported on first use, so that the command
# line starts at once.
__getattr__, __dir__, __all__ = _lazy.attach_stub(__name__, __file__)
