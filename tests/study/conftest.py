import pytest

import swrframe as swr


@pytest.fixture
def fitted(monkeypatch):
    """A list that grows by one with each call of `Model.fit` in this process."""
    calls, fit = [], swr.Model.fit

    def counted(self, *arguments, **more):
        calls.append(self)
        return fit(self, *arguments, **more)

    monkeypatch.setattr(swr.Model, "fit", counted)
    return calls
