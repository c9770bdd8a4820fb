"""The size past which a file is refused. The span of the time axis is `timestep.MAX_STEPS`."""

from swrframe.exceptions import DataError

MAX_BYTES = 2_000_000_000
MAX_ROWS = 20_000_000
MAX_COLUMNS = 20_000
MAX_CELLS = 400_000_000
MAX_EMPTY_CELLS = 10_000_000  # of a sheet, where an empty cell takes as much memory as a full one


def check(source: str, count: int, limit: int, what: str) -> None:
    """Refuse `count` of `what` where it is past the limit."""
    if count > limit:
        raise DataError(
            f"{source} has {count:,} {what}; the limit is {limit:,}. "
            "Split it, or keep only the basins, columns and years that you need."
        )
