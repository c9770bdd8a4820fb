"""The errors and warnings that a user can cause."""


class SwrError(Exception):
    """Base of every error that a user can cause. The message says what, where and what to do."""


class DataError(SwrError, ValueError):
    """A record, or the file that should hold one, cannot be used as it is."""


class SettingsError(SwrError, ValueError):
    """An argument is of the wrong kind, out of range or at odds with another."""


class ComponentError(SwrError):
    """A kernel, optimizer, error model or input model is unknown, broken or missing."""


class FileError(SwrError):
    """A result cannot be written, or a saved one cannot be opened."""


class SwrWarning(UserWarning):
    """Something that may make a result mean less than it seems to."""
