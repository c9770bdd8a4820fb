"""Annotations that hold under every version of xarray."""

from typing import Any, TypeAlias

import xarray as xr

# Variable needs type arguments in recent versions of xarray, and takes none in earlier ones.
XarrayVariable: TypeAlias = "xr.Variable[Any, Any]"  # type: ignore[type-arg, unused-ignore]
