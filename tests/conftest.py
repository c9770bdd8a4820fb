"""Settings for the whole suite."""

import os

from hypothesis import HealthCheck, settings

for variable in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS"):
    os.environ.setdefault(variable, "1")  # the suite runs a process per core

relaxed = {"deadline": None, "database": None, "suppress_health_check": list(HealthCheck)}
settings.register_profile("quick", max_examples=30, derandomize=True, **relaxed)
settings.register_profile("thorough", max_examples=1000, **relaxed)
settings.load_profile(os.environ.get("HYPOTHESIS_PROFILE", "quick"))
