"""Kernels as a researcher would write them."""

import math

import numpy as np
from scipy import special

import swrframe as swr


class Wald(swr.Kernel):
    """A density without its constant, and undefined at lag 0 and before."""

    parameters = (
        swr.Parameter("mean", 0.5, 60, lag=True, log=True),
        swr.Parameter("shape", 0.5, 200, log=True),
    )

    def pdf(self, lag, mean, shape):
        return lag**-1.5 * np.exp(-shape * (lag - mean) ** 2 / (2 * mean**2 * lag))


class Nash(swr.Kernel):
    """A cascade of n reservoirs, which fails unless n is an int."""

    parameters = (
        swr.Parameter("n", 1, 8, whole=True),
        swr.Parameter("tau", 0.2, 30, lag=True, log=True),
    )

    def cdf(self, lag, n, tau):
        x = np.maximum(lag, 0) / tau
        return 1 - np.exp(-x) * sum(x**i / math.factorial(i) for i in range(n))


class Geometric(swr.Kernel):
    """Weights alone."""

    parameters = (swr.Parameter("scale", 0.5, 50, lag=True, log=True),)

    def weights(self, max_lag, scale):
        weights = np.exp(-np.arange(max_lag + 1) / scale)
        return weights / weights.sum()


class Triangle(swr.Kernel):
    """A unit hydrograph with nothing to fit."""

    def pdf(self, lag):
        return np.maximum(3 - np.abs(lag - 3), 0)


class DelayedGamma(swr.Kernel):
    """Has a kink wherever the wait crosses the edge of a lag."""

    parameters = (
        swr.Parameter("shape", 0.1, 20, log=True),
        swr.Parameter("scale", 0.1, 100, lag=True, log=True),
        swr.Parameter("wait", 0, 30, lag=True),
    )

    def cdf(self, lag, shape, scale, wait):
        return special.gammainc(shape, np.maximum(lag - wait, 0) / scale)
