"""The simulator's answers and their half-widths."""

import math
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import sojourn
from sojourn import AccuracyWarning, Exponential, Model, State, States

SIMULATE = {"solver": "simulation", "seed": 1, "tolerance": 0.01}
CASES = Path(__file__).parents[1] / "cases"


def one_stay(law):
    return Model(States({"s": State(time=law, to="done")}))


def two_states(up, down):
    return Model(
        States({"up": State(time=up, to="down"), "down": State(time=down, to="up", status="failed")})
    )


def test_a_passage_with_moments_quantiles_and_a_deadline():
    result = one_stay(Exponential(mean=2)).passage("done", moments=3, quantiles=0.9, deadline=3, **SIMULATE)
    expected = {"mean": 2, "sd": 2, "moments": [2, 8, 48], "lateness": 2 * math.exp(-1.5)}
    for name, value in expected.items():
        width = result.half_widths[name]
        assert np.all(np.abs(getattr(result, name) - np.array(value)) <= 1.5 * width)
        assert np.all(width < 0.2 * np.array(value))
    assert (
        abs(result.quantiles["0.9"] - 2 * math.log(10)) <= 1.5 * result.half_widths["quantiles"]["0.9"] < 0.4
    )
    assert abs(result.on_time - 1 + math.exp(-1.5)) <= 1.5 * result.error


def test_half_widths_cover_99_in_100():
    model = two_states(Exponential(rate=1), sojourn.Uniform(0, 1))
    misses = np.zeros(3)
    for seed in range(200):
        options = {"solver": "simulation", "seed": seed, "tolerance": 0.05}
        passage, steady = model.passage("down", times=0.7, **options), model.steady(**options)
        misses += [
            abs(passage.cdf[0] + math.expm1(-0.7)) > passage.error,
            abs(passage.mean - 1) > passage.half_widths["mean"],
            abs(steady.availability - 2 / 3) > steady.error,
        ]
    assert misses.max() <= stats.binom.ppf(0.999, 200, 0.01)


def test_time_spent_in_all_runs_and_in_those_that_arrive():
    states = {
        "a": State(time=1, to={"a": 0.5, "b": 0.25, "failed": 0.25}),
        "b": State(race={"done": 2, "failed": Exponential(rate=0.5)}),
    }
    result = Model(States(states)).visits("done", "failed", **SIMULATE)
    assert result.visits["a"] == pytest.approx(2, rel=0.03)
    assert result.time_spent["b"] == pytest.approx(-math.expm1(-1), rel=0.04)


def test_totals_of_a_two_state_model():
    times = np.array([5, 0, 0.5])
    result = two_states(Exponential(rate=1), Exponential(rate=3)).totals(times, **SIMULATE)
    uptime = 0.75 * times - np.expm1(-4 * times) / 16
    assert result.error <= 0.01
    assert np.all(np.abs(result.uptime - uptime) <= 1.5 * result.error * times)
    assert np.all(np.abs(result.failures - uptime) <= 1.5 * result.error * np.maximum(uptime, 1))


def test_the_long_run_of_a_reducible_and_periodic_model():
    result = sojourn.load(CASES / "reducible.toml").steady(**SIMULATE)
    scrapped = 0.9 * 0.01 / (1 - 0.99 * 0.8)
    found = [result.probabilities["scrapped"], result.probabilities["inbound"], result.embedded["inbound"]]
    assert result.error <= 0.01
    expected = [scrapped, 0.75 * (1 - scrapped), 0.5 * (1 - scrapped)]
    assert found == pytest.approx(expected, abs=1.5 * result.error)


def test_a_long_stay_that_no_run_has_seen_is_in_the_error():
    states = {"a": State(time=1, to={"a": 1 - 1e-12, "b": 1e-12}), "b": State(time=1e12, to="a")}
    with pytest.warns(AccuracyWarning):
        result = Model(States(states)).steady(budget=0.3, **SIMULATE)
    assert result.error >= abs(result.probabilities["b"] - 0.5)


def test_an_event_that_no_run_has_seen_is_in_the_error():
    result = Model(States({"s": State(time=1, to={"done": 1 - 1e-9, "failed": 1e-9})})).passage(
        "failed", **SIMULATE
    )
    assert result.probability == 0
    assert result.error > 1e-9
    assert math.isnan(result.mean)
    assert "0 of" in result.remark


def test_runs_that_never_end_give_a_curve_but_no_mean():
    model = sojourn.load(CASES / "rare-failure.toml")
    result = model.passage("failed", times=1e9, budget=1, **SIMULATE)
    assert (result.probability, result.cdf[0]) == (1, 0)
    assert math.isnan(result.mean)
    assert "had not ended" in result.remark
    with pytest.warns(AccuracyWarning, match="budget"):
        assert math.isnan(model.passage("failed", budget=0.2, **SIMULATE).mean)


def test_a_few_endless_runs_do_not_leave_a_short_mean():
    states = {
        "s": State(time=1, to={"done": 1 - 2e-4, "trap": 2e-4}),
        "trap": State(time=1, to={"trap": 1 - 1e-12, "done": 1e-12}),
    }
    assert math.isnan(Model(States(states)).passage("done", budget=0.5, solver="simulation", seed=1).mean)


def test_a_loop_that_a_slower_fixed_clock_cannot_leave_ends_the_run():
    states = {"s": State(time=1, to={"done": 0.5, "trap": 0.5}), "trap": State(race={"trap": 1, "done": 2})}
    result = Model(States(states)).passage("done", **SIMULATE)
    assert result.mean == 1
    assert abs(result.probability - 0.5) <= 1.5 * result.error


def test_infinite_moments_are_not_given_as_finite():
    assert one_stay(stats.lomax(0.9)).passage("done", **SIMULATE).mean == math.inf
    result = one_stay(stats.lomax(1.5)).passage("done", **SIMULATE)
    assert (result.sd, result.half_widths["mean"]) == (math.inf, math.inf)
    assert two_states(1, stats.lomax(0.9)).steady(**SIMULATE).availability == 0


def test_heavy_tails_that_race_may_have_a_mean():
    race = {"done": stats.lomax(0.9), "failed": stats.lomax(0.8)}
    result = Model(States({"s": State(race=race)})).passage(["done", "failed"], **SIMULATE)
    assert result.mean == pytest.approx(1 / 0.7, rel=0.3)
    assert result.sd == math.inf


def test_a_horizon_beyond_the_budget_is_admitted():
    with pytest.warns(AccuracyWarning, match="budget"):
        assert two_states(1, Exponential(rate=1)).transient(1e12, budget=0.1, **SIMULATE).error == 1


def test_the_seed_decides_the_result_whatever_the_workers():
    model = sojourn.load(CASES / "dwell-dependent.toml")

    def figures(**options):
        result = model.passage(
            "released", times=10, quantiles=0.5, solver="simulation", tolerance=0.0015, **options
        )
        return result.mean, result.cdf[0], result.quantiles, result.error

    assert figures(seed=1, workers=1) == figures(seed=1, workers=2) != figures(seed=2, workers=1)
