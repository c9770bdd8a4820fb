from functools import cache

import pytest

import swrframe as swr
from tests.shared import shared_path
from tests.synthetic import catchment

TRAIN_END = "2008-09-30"


@pytest.fixture(scope="session")
def data():
    return catchment(5000, phi=[0.5])


@pytest.fixture(scope="session")
def fit(data):
    return swr.Model(max_lag=60).fit(data)


@pytest.fixture(scope="session")
def river():
    """The record, its training part and the default fit of one of the paper's rivers."""

    @cache
    def load(name):
        record = swr.read(shared_path(f"data/{name}.csv"))
        train = record.sel(time=slice(None, TRAIN_END))
        return record, train, swr.Model().fit(train)

    return load
