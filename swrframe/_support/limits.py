"""The stated limits of a model."""

MAX_WINDOWS = 10
MAX_LAG = 5_000  # X'X then takes 200 MB
