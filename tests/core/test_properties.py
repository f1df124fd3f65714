"""What must hold for every model, on seeded random ones."""

import numpy as np
import pytest
import random_models
from scipy import integrate

from sojourn import Model, Phase, Route, State, States
from sojourn._curves.plan import Plan
from sojourn._curves.readout import Readout, Tap
from sojourn._files import from_document
from sojourn._kernels.chain import Chain
from sojourn._questions import Passage
from sojourn_plugins.distributions import Gamma

pytestmark = pytest.mark.filterwarnings("ignore:.*reached", "error::sojourn.AccuracyWarning")
TIMES = np.array([0, 0.25, 1, 1.5, 2, 2.000001, 3.3, 5, 12, 60])


def table(result):
    return np.array([*result.probabilities.values(), result.availability])


@pytest.mark.parametrize("seed", range(12))
def test_the_solvers_agree_within_their_stated_errors(seed):
    model = random_models.model(seed, exits=("done", "failed") if seed % 2 else ())
    best = model.transient(TIMES)
    assert table(best)[:-1].sum(axis=0) == pytest.approx(1, abs=1e-14)
    assert 0 <= table(best).min() <= table(best).max() <= 1
    for solver, tolerance, room in (("grid", 1e-6, 1), ("inversion", 1e-3, 1), ("simulation", 0.01, 2)):
        other = model.transient(TIMES, solver=solver, tolerance=tolerance, seed=seed)
        assert np.abs(table(other) - table(best)).max() <= room * other.error + best.error


@pytest.mark.parametrize("seed", range(20, 26))
def test_totals_agree_between_solvers(seed):
    model, times = random_models.model(seed), np.array([0, 1, 3.3, 12])
    first, second = (model.totals(times, solver=solver) for solver in ("inversion", "grid"))
    assert sum(first.time_spent.values()) == pytest.approx(times, rel=1e-5)
    for state, spent in first.time_spent.items():
        assert (np.abs(spent - second.time_spent[state]) <= (first.error + second.error) * times).all()
    assert first.failures == pytest.approx(second.failures, abs=1e-5)


@pytest.mark.parametrize("seed", range(30, 36))
def test_nesting_equals_flattening(seed):
    inner = random_models.states(seed)
    blocks = {
        "part": {"states": inner},
        "pair": {"route": ["a", "b"], "phases": {"a": {"block": "part"}, "b": {"block": "part"}}},
    }
    phases = {"x": {"block": "pair"}, "y": {"block": "part"}}
    nested = from_document({"format": 1, "blocks": blocks, "route": ["x", "y"], "phases": phases})

    def renamed(value, copy):
        names = {
            **{name: f"{name}-{copy}" for name in inner},
            "done": f"s0-{copy + 1}" if copy < 2 else "done",
        }
        if isinstance(value, dict):
            return {names.get(key, key): renamed(item, copy) for key, item in value.items()}
        return [renamed(item, copy) for item in value] if isinstance(value, list) else value

    flat = from_document(
        {"format": 1, "states": {**renamed(inner, 0), **renamed(inner, 1), **renamed(inner, 2)}}
    )
    one, other = (model.passage("done", times=TIMES) for model in (nested, flat))
    assert (one.probability, *one.moments) == pytest.approx(
        (other.probability, *other.moments), rel=1e-10, nan_ok=True
    )
    assert np.abs(one.cdf - other.cdf).max() <= one.error + other.error


@pytest.mark.parametrize("seed", range(40, 46))
@pytest.mark.parametrize("unit", [3600, 1 / 8766])
def test_a_change_of_time_unit_changes_nothing(seed, unit):
    one = random_models.model(seed).passage(["done", "failed"], times=TIMES)
    other = random_models.model(seed, unit).passage(["done", "failed"], times=TIMES * unit)
    assert (other.mean, other.sd) == pytest.approx((one.mean * unit, one.sd * unit), rel=1e-9, nan_ok=True)
    assert np.abs(one.cdf - other.cdf).max() <= one.error + other.error
    assert (np.diff(one.cdf) >= 0).all()


@pytest.mark.parametrize("seed", [50, 51, 53, 55])
def test_the_integral_of_the_survival_curve_is_the_mean(seed):
    model, ends = random_models.model(seed), ["done", "failed"]
    moments = model.passage(ends)
    horizon = 0.25 * np.ceil(4 * (moments.mean + 10 * moments.sd))
    # Midpoints of cells that have the jumps on their edges.
    times = np.arange(0, horizon, 1 / 16) + 1 / 32
    result = model.passage(ends, times=times, deadline=horizon, tolerance=1e-5)
    area = (result.probability - result.cdf).sum() / 16 + result.lateness
    assert area == pytest.approx(moments.probability * moments.mean, rel=1e-3)
    assert result.lateness < 0.05 * moments.mean


def test_the_integral_of_a_smooth_survival_curve_is_the_mean_to_the_tolerance():
    states = {"try": State(time=Gamma(shape=5, rate=2), to={"try": 0.6, "done": 0.4})}
    times = np.linspace(0, 200, 2001)
    result = Model(States(states)).passage("done", times=times, tolerance=1e-10)
    assert integrate.simpson(result.survival, x=times) == pytest.approx(2.5 / 0.4, abs=1e-6)


def test_verify_solves_again_by_another_method():
    check = random_models.model(3).transient([1, 5], verify=True).verification
    assert (check.solver, check.agrees) == ("grid", True)
    assert 0 < check.difference < 1e-6


def test_a_block_that_is_used_many_times_is_reduced_once():
    block = States({"try": State(time=Gamma(shape=2, rate=1), to={"try": 0.5, "done": 0.5})})
    for _ in range(10):
        block = Route({"a": Phase(block), "b": Phase(block)})
    process = Model(block).process
    done = process.entering(["done"])
    chain = Chain.of(process, Passage(initial=process.initial(), to=done, avoid=done & False))
    readout = Readout(chain, [[Tap(chain.arrived)]])
    assert len(process.states) == 1025
    assert len(Plan(readout).program(readout.rows)._steps) < 150
