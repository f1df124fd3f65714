import itertools
import math

import mpmath
import numpy as np
import pytest
from scipy import integrate, stats

from sojourn import AccuracyWarning, Exponential, InputError, Model, Period, State, States
from sojourn._questions import Passage
from sojourn._solving import solve
from sojourn_plugins.solvers.uniformization import long_run, squaring, timeline

SOLVER = {"solver": "uniformization"}


@pytest.fixture(params=["squaring", "series"])
def either_method(request, monkeypatch):
    if request.param == "series":
        monkeypatch.setattr(timeline, "_ALWAYS_SQUARED", 0)
        monkeypatch.setattr(squaring, "MOST_STATES", 0)


def markov(rates, periods=()):
    """From state → destination → rate, and for each period its start and (state, destination) → rate."""
    states = {
        str(name): State(race={str(to): Exponential(rate=rate) for to, rate in race.items() if rate} or None)
        for name, race in rates.items()
    }
    changes = [Period(t, {f"{a}/race/{b}/rate": r for (a, b), r in new.items()}) for t, new in periods]
    return Model(States(states), periods=changes)


def test_two_states(either_method):
    model, times = markov({"a": {"b": 1}, "b": {"a": 3}}), np.array([0, 1e-9, 0.3, 7, 2000, 0.3])
    result = model.transient(times, **SOLVER)
    assert np.abs(result.probabilities["b"] + np.expm1(-4 * times) / 4).max() <= result.error < 1e-8
    spent = model.totals(times, **SOLVER).time_spent["a"]
    assert spent == pytest.approx(0.75 * times - np.expm1(-4 * times) / 16, rel=1e-11)


def test_an_erlang_passage_keeps_the_digits_of_small_probabilities(either_method):
    model = markov({k: {k + 1 if k < 9 else "done": 2} for k in range(10)})
    law = stats.gamma(10, scale=0.5)
    small = model.passage("done", times=0.2, tolerance=1e-16, **SOLVER)
    assert small.cdf[0] == pytest.approx(law.cdf(0.2), rel=1e-6)
    result = model.passage("done", times=[3, 9], quantiles=0.95, deadline=6, **SOLVER)
    assert np.abs(result.cdf - law.cdf([3, 9])).max() <= result.error
    assert result.quantiles["0.95"] == pytest.approx(law.ppf(0.95), rel=1e-8)
    assert result.lateness == pytest.approx(integrate.quad(law.sf, 6, np.inf)[0], rel=1e-8)


@pytest.mark.parametrize("seed", range(6))
def test_rates_eighteen_decades_apart_against_high_precision(seed):
    rng = np.random.default_rng(seed)
    rates = 10 ** rng.uniform(-12, 6, (5, 5)) * (rng.random((5, 5)) < 0.4) * (1 - np.eye(5))
    rates[range(4), range(1, 5)] = 10 ** rng.uniform(-12, 6, 4)
    times = [1e-7, 1.7, 3e6, 7e11, 1e20]
    result = markov({a: dict(enumerate(row)) for a, row in enumerate(rates)}).transient(times, **SOLVER)
    with mpmath.workdps(70):
        generator = mpmath.matrix(rates.tolist())
        generator -= mpmath.diag(list(generator * mpmath.ones(5, 1)))
        exact = np.array([list(mpmath.expm(generator * t)[0, :]) for t in times], dtype=float).T
    found = np.array(list(result.probabilities.values()))
    assert np.abs(found - exact).max() <= result.error < 1e-12
    np.testing.assert_allclose(found, exact, rtol=1e-10, atol=1e-60)


def test_a_passage_across_periods(either_method):
    changes = [(2, {("s", "done"): 0.1}), (5, {("s", "failed"): 0.6})]
    model = markov({"r": {"s": 1.5}, "s": {"done": 0.3, "failed": 0.2}}, changes)

    def slope(t, y, done, failed):
        r, s = y[:2]
        arriving = done * s
        return [-1.5 * r, 1.5 * r - (done + failed) * s, *(arriving * t**k for k in range(4)), s]

    y, reached = [1, 0, 0, 0, 0, 0, 0], {}
    for span, rates in [
        ((0, 2), (0.3, 0.2)),
        ((2, 3), (0.1, 0.2)),
        ((3, 5), (0.1, 0.2)),
        ((5, 90), (0.1, 0.6)),
    ]:
        y = integrate.solve_ivp(slope, span, y, "DOP853", args=rates, rtol=1e-12, atol=1e-15).y[:, -1]
        reached[span[1]] = y
    result = model.passage(
        "done", "failed", times=[2, 5], moments=3, deadline=3, quantiles=reached[3][2] / y[2]
    )
    assert result.solver == "uniformization"
    assert [result.probability, *result.moments] == pytest.approx([y[2], *y[3:6] / y[2]], rel=1e-9)
    assert result.sd == pytest.approx(math.sqrt(y[4] / y[2] - (y[3] / y[2]) ** 2), rel=1e-9)
    assert result.cdf == pytest.approx([reached[2][2], reached[5][2]], abs=1e-9)
    assert list(result.quantiles.values()) == pytest.approx([3], rel=1e-7)
    assert result.lateness == pytest.approx((y - reached[3])[2:4] @ [-3, 1], rel=1e-8)
    assert model.visits("done", "failed").time_spent["s"] == pytest.approx(y[6], rel=1e-9)


def test_time_given_arrival_across_a_period(either_method):
    process = markov({"r": {"s": 1}, "s": {"done": 1, "failed": 1}}, [(2, {("s", "done"): 3})]).process
    ends = {"to": process.entering(["done"]), "avoid": process.entering(["failed"])}
    answer = solve(process, Passage(initial=process.initial(), usage=True, **ends), {}).answer

    def moment(k):
        def weight(t):
            return t**k * math.exp(-t) * (0.5 + 0.25 * math.exp(-2 * max(2 - t, 0)))

        return integrate.quad(weight, 0, 2)[0] + integrate.quad(weight, 2, np.inf)[0]

    assert answer.arriving_time[0] == pytest.approx(moment(1) / moment(0), rel=1e-9)
    assert answer.arriving_time.sum() == pytest.approx(answer.mean, rel=1e-9)


def test_a_period_far_beyond_the_passage_costs_no_digits():
    result = markov({"s": {"done": 2}}, [(1e15, {("s", "done"): 1})]).passage("done")
    assert (result.mean, result.sd) == pytest.approx((0.5, 0.5), rel=1e-12)


def test_the_long_run_starts_from_the_last_period(either_method):
    model = markov({"s": {"done": 1, "failed": 1}}, [(1, {("s", "done"): 3})])
    assert model.steady().probabilities["done"] == pytest.approx(0.5 + 0.25 * math.exp(-2), abs=1e-9)


def test_a_missed_budget_is_admitted(monkeypatch):
    monkeypatch.setattr(timeline, "_ALWAYS_SQUARED", 0)
    monkeypatch.setattr(squaring, "MOST_STATES", 0)
    model = markov({"a": {"b": 1e6}, "b": {"a": 1e6, "done": 1e-6}})
    with pytest.warns(AccuracyWarning, match="budget"):
        result = model.passage("done", times=2e6, budget=0.05, **SOLVER)
    assert abs(result.cdf[0] + math.expm1(-1)) <= result.error


def test_other_laws_are_refused():
    with pytest.raises(InputError, match="not every clock is exponential"):
        Model(States({"s": State(time=1, to="done")})).transient(1, **SOLVER)


@pytest.mark.parametrize("factored", [0, 500])
def test_the_long_run_of_a_lattice_keeps_small_shares(factored, monkeypatch):
    monkeypatch.setattr(long_run, "_FACTORED", factored)
    failure, points = (0.001, 0.3, 2.0), list(itertools.product(range(15), repeat=3))

    def name(point):
        return "_".join(map(str, point))

    def race(point):
        for axis, change in itertools.product(range(3), (1, -1)):
            rate = (14 - point[axis]) * failure[axis] if change > 0 else point[axis]
            yield name(np.add(point, change * np.eye(3, dtype=int)[axis])), rate

    result = markov({name(point): dict(race(point)) for point in points}).steady()
    exact = stats.binom.pmf(points, 14, np.divide(failure, np.add(failure, 1))).prod(axis=1)
    found = np.array(list(result.probabilities.values()))
    assert result.solver == "uniformization"
    assert 0 < np.abs(found - exact).sum() <= result.error < 1e-10
    np.testing.assert_allclose(found, exact, rtol=1e-9)


@pytest.mark.filterwarnings("ignore:these states cannot be reached")
@pytest.mark.parametrize(("seed", "size"), [(0, 4), (1, 5), (2, 20)])
def test_the_simulator_agrees_on_usage_across_periods(seed, size):
    rng = np.random.default_rng(seed)
    names = [*range(size), "done", "failed"]
    rates = {
        a: {b: rng.exponential() for b in names if rng.random() < 0.6 or b == "done"} for a in range(size)
    }
    rates[0]["failed"] = 1.0
    pairs = [(a, b) for a in rates for b in rates[a]]
    process = markov(rates, [(t, {pair: rng.exponential() for pair in pairs}) for t in (0.3, 1)]).process
    ends = {"to": process.entering(["done"]), "avoid": process.entering(["failed"])}
    question = Passage(initial=process.initial(), usage=True, deadline=0.5, **ends)
    exact = solve(process, question, SOLVER).answer
    sampled = solve(process, question, {"solver": "simulation", "seed": seed, "tolerance": 0.01}).answer
    assert abs(exact.probability - sampled.probability) <= 1.5 * sampled.error
    for name in ("mean", "sd", "lateness", "time_spent", "counts", "arriving_time"):
        assert np.all(
            np.abs(getattr(exact, name) - getattr(sampled, name)) <= 1.6 * sampled.half_widths[name]
        )


def test_a_horizon_that_would_overflow_is_refused():
    with pytest.raises(InputError, match="steps of the fastest rate"):
        markov({"s": {"done": 1e6}}).transient(1e305, **SOLVER)
