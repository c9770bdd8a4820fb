"""Reading records of rain and flow, as they were downloaded or saved, into one kind of Dataset."""

from swrframe.io.reader import describe, read

__all__ = ["describe", "read"]
