"""The input models by themselves, without a fit."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from scipy import integrate

import swrframe as swr
from swrframe.components.parameter import Scale
from swrframe.input_models.auto import Auto
from swrframe.input_models.base import Forcing
from swrframe.input_models.chain import Chain
from swrframe.input_models.seasonal import Seasonal
from swrframe.input_models.snow import Snow
from swrframe.input_models.soil import Soil
from swrframe.input_models.wetness import Wetness
from tests.input_models.weather import forcing_of, starts, weather

FORCING = forcing_of(weather(800))
SOILS = [Soil(drying) for drying in ("pet", "temperature", "season", "constant")]
MODELS = [
    Seasonal(),
    Wetness(),
    Snow(),
    *SOILS,
    Chain([Snow(), Seasonal()]),
    Chain([Snow(), Soil(), Wetness()]),
]


@st.composite
def runs(draw, models):
    """A model prepared on ordinary weather, any weather at all, and any parameters in bounds."""
    model = draw(st.sampled_from(models)).prepare(FORCING)
    steps = draw(st.integers(2, 60))

    def series(low, high, size=steps):
        return draw(arrays(float, size, elements=st.floats(low, high), fill=st.nothing()))

    forcing = Forcing(
        rain=series(0, 500) * series(0, 1).round(),
        pet=series(-1, 30),
        temperature=series(-40, 40),
        season=series(0, 1),
        step_days=draw(st.sampled_from([1 / 24, 1.0, 30.4])),
    )
    values = Scale(model.parameters).values(series(0, 1, len(model.parameters)))
    return model, forcing, {p.name: v for p, v in zip(model.parameters, values, strict=True)}


@given(runs(MODELS))
def test_water_is_conserved_at_every_step(run):
    model, forcing, parameters = run
    channels = np.atleast_2d(model.channels(forcing, **parameters))
    states = model.states(forcing, **parameters)
    nothing = np.zeros(len(forcing.rain))
    stored = sum(
        (states.get(f"{s} (rain units)", 0) for s in ("snowpack", "soil moisture")), nothing
    )
    left = channels.sum(axis=0) + states.get("evaporation (rain units per step)", 0)
    np.testing.assert_allclose(np.diff(stored), (forcing.rain - left)[1:], atol=1e-8)
    assert channels.min() >= 0
    assert all(series.min() >= 0 for series in states.values())


@given(runs(SOILS[:1]))
def test_soil_neither_overfills_nor_evaporates_more_than_is_asked(run):
    model, forcing, parameters = run
    moisture, evaporation = model.states(forcing, **parameters).values()
    assert moisture.max() <= parameters["capacity"] * (1 + 1e-12)
    assert np.all(evaporation <= parameters["evaporation"] * forcing.pet.clip(0) + 1e-9)


@given(runs(MODELS))
def test_channels_depend_on_no_later_step(run):
    model, forcing, parameters = run
    half = len(forcing.rain) // 2
    names = ("rain", "pet", "temperature", "season")
    early = replace(forcing, **{name: getattr(forcing, name)[:half] for name in names})
    whole = model.channels(forcing, **parameters)
    np.testing.assert_allclose(model.channels(early, **parameters), whole[..., :half], atol=1e-10)


def test_soil_follows_its_differential_equation():
    forcing = forcing_of(weather(60))
    soil = Soil().prepare(FORCING)
    moisture, _ = soil.states(forcing, capacity=80, evaporation=1).values()

    def change(_, s, surplus):
        return surplus * (1 - s**2 if surplus > 0 else s * (2 - s)) / 80 - 0.002 * s**5

    fills = [moisture[0] / 80]
    for surplus in (forcing.rain - forcing.pet)[1:]:
        fills.append(integrate.solve_ivp(change, (0, 1), fills[-1:], args=(surplus,)).y[0, -1])
    np.testing.assert_allclose(moisture / 80, fills, atol=1e-3)


def test_snow_is_the_mean_over_its_range_of_temperatures():
    forcing = Forcing(rain=np.array([100.0, 10.0]), temperature=np.array([-20.0, 1.5]))
    parameters = {"melt_factor": 4, "melt_threshold": 2, "temperature_spread": 3, "half_cover": 50}
    local = 1.5 + np.linspace(-3, 3, 100_001)
    rain = 10 * np.mean(local > 0.5)
    melt = 4 * np.mean((local - 2).clip(0)) * (110 - rain) / (110 - rain + 50)
    assert Snow().channels(forcing, **parameters) == pytest.approx([0, rain + melt], rel=1e-4)


@pytest.mark.parametrize("model", MODELS, ids=repr)
def test_inches_give_the_same_channels(model):
    inches = replace(FORCING, rain=FORCING.rain / 25.4, pet=FORCING.pet / 25.4)
    first, second = model.prepare(FORCING), model.prepare(inches)
    np.testing.assert_allclose(
        25.4 * second.channels(inches, **starts(second)),
        first.channels(FORCING, **starts(first)),
        atol=1e-9,
    )


def test_parameters_mean_the_same_at_hourly_steps():
    hourly = Forcing(
        rain=np.repeat(FORCING.rain / 24, 24),
        pet=np.repeat(FORCING.pet / 24, 24),
        temperature=np.repeat(FORCING.temperature, 24),
        step_days=1 / 24,
    )
    model = Chain([Snow(), Soil(), Wetness()]).prepare(FORCING)
    np.testing.assert_allclose(
        model.channels(hourly, **starts(model)).sum(axis=1),
        model.channels(FORCING, **starts(model)).sum(axis=1),
        rtol=0.05,
    )


def test_soil_dries_by_the_best_series_at_hand():
    forcing, found = FORCING, []
    for name in ("pet", "temperature", "season"):
        found.append(Soil().prepare(forcing).needs)
        forcing = replace(forcing, **{name: None})
    assert found == [("pet",), ("temperature",), ("season",)]
    assert Soil().prepare(forcing).drying == "constant"
    assert Soil().prepare(replace(FORCING, pet=0 * FORCING.pet)).drying == "temperature"


def test_mixing_of_a_chain_has_a_row_for_each_channel():
    model = Chain([Soil(), Wetness()]).prepare(FORCING)
    mixing = model.mixing(FORCING, **starts(model))
    assert model.channel_names == ("dry", "moist", "wet", "drainage")
    np.testing.assert_allclose(mixing.weights[:3].sum(axis=0), 1)
    assert not mixing.weights[3].any()
    stores = Chain([Snow(), Soil()]).prepare(FORCING)
    assert stores.mixing(FORCING, **starts(stores)) is None


def test_auto_offers_what_the_record_allows():
    def names(model, forcing):
        return [candidate.name for candidate in model.candidates(forcing)]

    assert {"seasonal", "snow+soil+wetness"} < set(names(Auto(), FORCING))
    warm = replace(FORCING, temperature=FORCING.temperature + 20)
    assert not any("snow" in name for name in names(Auto(), warm))
    assert "seasonal" not in names(Auto(), forcing_of(weather(200)))
    assert all(name.count("snow") == 1 for name in names(Chain([Snow(), Auto()]), FORCING))


@pytest.mark.parametrize(
    ("attempt", "message"),
    [
        (lambda: Chain([Soil(), Snow()]), "'snow' cannot follow 'soil'"),
        (lambda: Chain([Seasonal(), Wetness()]), "'wetness' cannot follow 'seasonal'"),
        (lambda: Chain([]), "one or more"),
        (lambda: Soil(drying="wind"), "drying must be one of"),
        (lambda: Snow(mean_rain=-1), "positive"),
        (lambda: Seasonal(knots=2), "knots"),
        (lambda: Wetness(levels=2.5), "levels"),
        (lambda: Soil().parameters, "prepare"),
        (lambda: Snow().prepare(Forcing(FORCING.rain)), "needs air temperature"),
        (lambda: Soil("pet").prepare(Forcing(FORCING.rain)), "needs potential evapo"),
        (lambda: Seasonal().prepare(Forcing(FORCING.rain)), "needs dates"),
        (lambda: Seasonal().prepare(forcing_of(weather(200))), "whole year"),
        (lambda: Snow().prepare(replace(FORCING, temperature=FORCING.temperature + 273)), "°C"),
    ],
)
def test_mistakes_are_named(attempt, message):
    with pytest.raises(swr.SwrError, match=message):
        attempt()


def test_pet_in_other_units_than_rain_is_pointed_out():
    with pytest.warns(swr.SwrWarning, match="same units"):
        Soil().prepare(replace(FORCING, pet=FORCING.pet / 1000))
