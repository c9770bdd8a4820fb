import random

import numpy as np
import pytest
from swrframe_sceua import SCEUA

import swrframe as swr

RAIN = np.random.default_rng(0).exponential(5, 2000)
TRUTH = swr.Fit.from_windows(beta=[0.4, 0.3], delta=[2, 15], sigma=[1, 3])
FLOW = swr.simulate(TRUTH, RAIN, noise=0.25)


def fit(optimizer, **more):
    model = swr.Model(optimizer=optimizer, errors="iid", windows=2, max_lag=60)
    return model.fit(RAIN, FLOW, **more)


def test_keeps_the_contract():
    swr.testing.check_optimizer("sceua")


def test_finds_the_optimum_of_the_default_search():
    found = fit("sceua")
    assert found.converged
    assert found.log_likelihood == pytest.approx(fit("multistart").log_likelihood, abs=0.5)


def test_says_when_it_runs_out_of_evaluations():
    with pytest.warns(swr.SwrWarning):
        assert not fit(SCEUA(max_evaluations=200)).converged


def test_an_interrupt_leaves_the_global_generators_and_stdout_as_they_were(capsys):
    def interrupt(task, done, total):
        if done:
            raise KeyboardInterrupt

    before = random.getstate(), np.random.get_state()[1].tolist()  # noqa: NPY002
    with pytest.raises(KeyboardInterrupt):
        fit("sceua", progress=interrupt)
    print("heard")
    assert (random.getstate(), np.random.get_state()[1].tolist()) == before  # noqa: NPY002
    assert capsys.readouterr().out == "heard\n"


def test_refuses_a_bad_setting():
    with pytest.raises(swr.SettingsError, match="complexes"):
        SCEUA(complexes=0)
