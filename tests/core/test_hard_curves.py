"""Curves that defeat plain inversion, each against a closed form: within the tolerance and the stated
error.
"""

import math

import numpy as np
import pytest
from scipy import linalg, special, stats

import sojourn
from sojourn import Exponential, Model, Route, State, States, Uniform
from sojourn_plugins.distributions import Empirical, Gamma, Mixture

pytestmark = pytest.mark.filterwarnings("error")


def alternating(up, down):
    return Model(States({"up": State(time=up, to="down"), "down": State(time=down, to="up", status="down")}))


def series(*laws):
    names = [*(f"s{k}" for k in range(len(laws))), "done"]
    return Model(States({names[k]: State(time=law, to=names[k + 1]) for k, law in enumerate(laws)}))


def gamma_cdf(shape, t):
    return np.where(shape == 0, t >= 0, special.gammainc(np.maximum(shape, 1e-9), np.maximum(t, 0)))


def huge_gamma_cdf(shape, t):
    """Temme's expansion where SciPy's series gives up, beyond a shape of about a million."""
    excess = t / np.maximum(shape, 1) - 1
    eta = np.sign(excess) * np.sqrt(2 * (excess - np.log1p(excess)))
    correction = np.exp(-shape * eta**2 / 2) / np.sqrt(2 * np.pi * np.maximum(shape, 1)) * (eta / 12 - 1 / 3)
    return np.where(shape < 3e5, gamma_cdf(shape, t), special.ndtr(eta * np.sqrt(shape)) - correction)


def assert_within(result, got, exact, tolerance=1e-6):
    assert result.error <= tolerance
    assert np.abs(got - np.asarray(exact)).max() <= result.error + 1e-15


@pytest.mark.parametrize("shape", [0.2, 0.3, 0.5, 1, 2.5])
def test_on_and_beside_the_corners_after_fixed_repairs(shape):
    times = np.array(
        [0, 1e-9, 1, 2 - 1e-9, 2, 2 + 1e-9, 2.001, 4 - 1e-9, 4, 4 + 1e-9, 4.001, 6, 6 + 1e-6, 8, 41]
    )
    n = np.arange(40)[:, None]
    exact = (gamma_cdf(n * shape, times - 2 * n) - gamma_cdf((n + 1) * shape, times - 2 * n)).sum(axis=0)
    result = alternating(Gamma(shape=shape, rate=1), 2).transient(times)
    assert result.error <= 1e-6
    assert result.availability == pytest.approx(exact, abs=result.error + 1e-12)


@pytest.mark.parametrize(
    ("up", "down", "solver"),
    [(600, 300, "inversion"), (20_000, 15_000, "inversion"), (4, 1, "inversion"), (600, 300, "grid")],
)
def test_ripple_after_ten_thousand_cycles(up, down, solver):
    times = (up + down) * (np.array([0.0, 0.3, 0.55, 0.8]) + (10_000 if solver == "inversion" else 100))
    n = np.arange(11_000)[:, None] * (up + down)
    exact = (huge_gamma_cdf(n, times) - huge_gamma_cdf(n + up, times)).sum(axis=0)
    result = alternating(Gamma(shape=up, rate=1), Gamma(shape=down, rate=1)).transient(times, solver=solver)
    assert result.error <= 1e-6
    assert result.availability == pytest.approx(exact, abs=result.error + 1e-10)


def test_ripple_that_a_slow_start_hides():
    """The first stay is wide, so the ripple is faint; but it is there long after the start is forgotten."""
    states = {
        "wait": State(time=Gamma(shape=3, rate=1), to="up"),
        "up": State(time=7, to="down"),
        "down": State(time=math.pi, to="up", status="down"),
    }
    times = 100_000 + np.arange(4.0) * 2.5
    starts = np.arange(11_000)[:, None] * (7 + math.pi)
    down = (gamma_cdf(3, times - starts - 7) - gamma_cdf(3, times - starts - 7 - math.pi)).sum(axis=0)
    result = Model(States(states)).transient(times)
    assert result.error <= 1e-6
    assert result.availability == pytest.approx(1 - down, abs=result.error + 1e-10)


def test_a_short_stay_at_a_nearly_fixed_time_is_not_missed():
    model = series(1000, Gamma(shape=2, rate=50), Gamma(shape=1, rate=50), Gamma(shape=1, rate=50))
    result = model.transient([1000.06, 1500])
    exact = stats.poisson.pmf(3, 3.0)
    assert result.error <= 1e-6
    assert result.probabilities["s3"] == pytest.approx([exact, 0], abs=result.error + 1e-10)


@pytest.mark.parametrize("horizon", [10.0, 1000.0])
def test_loops_of_delays_that_share_no_step(horizon):
    root = math.sqrt(2)
    stop = 1 / horizon
    states = {
        "choose": State(time=0, to={"a": 0.4 * (1 - stop), "b": 0.6 * (1 - stop), "done": stop}),
        "a": State(time=1, to="choose"),
        "b": State(time=root, to="choose"),
    }
    jump = round(horizon * 0.3) + round(horizon * 0.45) * root
    times = np.array([0, 1, root, jump * (1 - 1e-10), jump, horizon])
    n = np.arange(horizon + 1)[:, None]
    most_b = np.floor((times - n) / (root - 1) + 1e-9)
    exact = (stop * (1 - stop) ** n * stats.binom.cdf(most_b, n, 0.6)).sum(axis=0)
    result = Model(States(states)).passage("done", times=times)
    assert_within(result, result.cdf, exact)


def test_a_sum_of_delays_counts_as_its_decimal_value():
    result = series(6.5, 11.2, 8.2, *[0.1] * 30).passage(
        "done", times=[28.9 - 1e-9, 28.9], quantiles=[0.01, 0.99]
    )
    assert result.cdf.tolist() == [0, 1]
    assert result.sd == 0
    assert list(result.quantiles.values()) == pytest.approx([28.9, 28.9], rel=1e-14)


@pytest.mark.parametrize("solver", ["inversion", "grid"])
@pytest.mark.parametrize("count", [1, 2, 3])
def test_bounded_laws_at_their_corners(count, solver):
    times = np.arange(0, 2 * count + 2, 0.5)
    terms = [
        (-1) ** k * math.comb(count, k) * np.maximum(times - count - k, 0) ** count for k in range(count + 1)
    ]
    result = series(*[Uniform(1, 2)] * count).passage("done", times=times, solver=solver)
    assert_within(result, result.cdf, sum(terms) / math.factorial(count))


@pytest.mark.parametrize("shape", [0.2, 0.5])
def test_shifted_densities_that_are_infinite_at_their_start(shape):
    law = Gamma(shape=shape, rate=1).shifted(1.5)
    times = np.array([2.9, 3, 3 + 1e-6, 3.001, 3.1, 9])
    result = series(law, law).passage("done", times=times)
    assert result.error <= 1e-6
    assert result.cdf == pytest.approx(gamma_cdf(2 * shape, times - 3), abs=result.error + 1e-12)


def test_heavy_tails_with_no_mean():
    times = np.array([0.5, 10, 1e3, 1e6, 1e10])
    result = series(stats.levy(), stats.levy(scale=4)).passage("done", times=times, quantiles=[0.5, 0.99])
    assert_within(result, result.cdf, stats.levy.cdf(times, scale=9))
    assert result.mean == result.sd == math.inf
    assert list(result.quantiles.values()) == pytest.approx(stats.levy.ppf([0.5, 0.99], scale=9), rel=1e-4)


def pairs_up_to(first, second, times):
    second = np.sort(second)
    return [
        np.searchsorted(second, t * (1 + 1e-13) - first, side="right").mean() / len(second) for t in times
    ]


def test_two_empirical_laws_of_thousands_of_samples():
    rng = np.random.default_rng(1)
    first, second = rng.lognormal(1, 0.5, 3000), rng.gamma(3, 2, 4000)
    times = [first[0] + second[0] + 0.25, 5, 9, 14, 30]
    result = series(Empirical(first), 0.25, Empirical(second)).passage("done", times=times)
    assert_within(result, result.cdf, pairs_up_to(first + 0.25, second, times))


def test_three_empirical_laws():
    rng = np.random.default_rng(2)
    a, b, c = rng.lognormal(1, 0.5, 1500), rng.gamma(3, 2, 1500), rng.uniform(1, 3, 2000)
    times = [6, 10, 17]
    result = series(*map(Empirical, (a, b, c))).passage("done", times=times)
    assert_within(result, result.cdf, pairs_up_to(np.add.outer(a, b).ravel(), c, times))


def test_rounded_samples_in_a_loop_are_exact():
    samples = np.round(np.random.default_rng(3).gamma(4, 0.5, 5000), 2) + 0.01
    model = Model(States({"try": State(time=Empirical(samples), to={"try": 0.9, "done": 0.1})}))
    step = np.bincount(np.rint(samples * 100).astype(int), minlength=4001)[:4001] / len(samples)
    ends = np.zeros(4001)
    for k in range(1, 4001):
        ends[k] = 0.1 * step[k] + 0.9 * step[1 : k + 1] @ ends[k - 1 :: -1]
    result = model.passage("done", times=[1.99, 2, 2.005, 17.31, 40])
    assert_within(result, result.cdf, np.cumsum(ends)[[199, 200, 200, 1731, 4000]])


def test_an_empirical_law_then_a_continuous_one():
    samples = np.random.default_rng(4).lognormal(1, 0.7, 5000)
    times = np.array([samples[0], 2, 6, 30])
    result = series(Empirical(samples), Gamma(shape=0.5, rate=1)).passage("done", times=times)
    assert_within(result, result.cdf, gamma_cdf(0.5, times - samples[:, None]).mean(axis=0))


def test_a_mixture_of_an_atom_and_a_density():
    law = Mixture([0.3, 0.7], [2, Exponential(rate=1)])
    times = np.array([1, 2, 3, 4 - 1e-9, 4, 5])
    exact = 0.09 * (times >= 4) + 0.42 * gamma_cdf(1, times - 2) + 0.49 * gamma_cdf(2, times)
    result = series(law, law).passage("done", times=times)
    assert_within(result, result.cdf, exact)


def test_a_probability_of_1e_minus_10_keeps_three_digits():
    race = {"done": Gamma(shape=2, rate=1), "failed": Exponential(rate=1e-10)}
    model = Model(States({"run": State(race=race)}))
    times = np.array([0.5, 2, 20])
    exact = 1e-10 * (2 - (2 + times) * np.exp(-times))
    passage = model.passage("failed", times=times, tolerance=1e-13)
    transient = model.transient(times, tolerance=1e-13)
    assert_within(passage, passage.cdf, exact, 1e-13)
    assert_within(transient, transient.probabilities["failed"], exact, 1e-13)
    assert passage.cdf == pytest.approx(exact, rel=1e-3, abs=0)


def test_a_left_tail_of_1e_minus_10_keeps_three_digits():
    time = special.gammaincinv(30, 1e-10)
    result = series(*[Gamma(shape=10, rate=1)] * 3).passage("done", times=[time], tolerance=1e-13)
    assert_within(result, result.cdf, [1e-10], 1e-13)


def test_rates_eighteen_decades_apart():
    states = {
        "both": State(race={"one": Exponential(rate=1e-9)}),
        "one": State(race={"both": Gamma(shape=3, mean=1e-9), "failed": Exponential(rate=1e-9)}),
    }
    result = Model(States(states)).passage("failed", times=[1e26, 1e27, 5e27], quantiles=0.5)
    assert result.mean == pytest.approx(1e27, rel=1e-9)
    assert_within(result, result.cdf, -np.expm1([-0.1, -1, -5]))
    assert result.quantiles["0.5"] == pytest.approx(1e27 * math.log(2), rel=1e-5)


def test_a_route_of_fixed_legs_that_almost_never_fails():
    legs = {name: sojourn.Road(duration=d, failure_rate=1e-11) for name, d in (("a", 6.5), ("b", math.e))}
    times = np.array([1e9, 1e11])
    result = Model(Route(legs), repeat=True).passage("failed", times=times)
    assert_within(result, result.cdf, -np.expm1(-1e-11 * times))


def test_a_long_route_of_different_legs():
    shapes = np.random.default_rng(5).uniform(20, 60, 1500)
    times = shapes.sum() + np.sqrt(shapes.sum()) * np.array([-200, -6, -1, 0, 2, 8, 500])
    result = series(*(Gamma(shape=shape, rate=1) for shape in shapes)).passage(
        "done", times=times, quantiles=0.95
    )
    assert_within(result, result.cdf, special.gammainc(shapes.sum(), times))
    assert result.quantiles["0.95"] == pytest.approx(special.gammaincinv(shapes.sum(), 0.95), rel=1e-7)


def test_a_densely_connected_model_against_the_matrix_exponential():
    rates = np.random.default_rng(6).random((25, 25)) ** 4
    states = {
        f"s{i}": State(race={f"s{j}": Exponential(rate=rate) for j, rate in enumerate(row)})
        for i, row in enumerate(rates)
    }
    generator = rates - np.diag(rates.sum(axis=1))
    result = Model(States(states)).transient([0.1, 1, 1e7], solver="inversion")
    exact = np.array([linalg.expm(generator * t)[0] for t in (0.1, 1, 100)]).T
    assert_within(result, np.array(list(result.probabilities.values())), exact)


def test_a_tolerance_out_of_reach_warns_and_stays_honest():
    model = alternating(Gamma(shape=2, rate=1), Gamma(shape=1, rate=1))
    with pytest.warns(sojourn.AccuracyWarning, match="Rounding"):
        result = model.transient([3.0], tolerance=1e-18)
    assert not result.within_tolerance
    assert_within(result, result.availability, 1 - stats.poisson.pmf(np.arange(2, 60, 3), 3).sum(), 1e-12)


def test_a_spent_budget_warns_and_stays_honest():
    model = alternating(Gamma(shape=20_000, rate=1), Gamma(shape=15_000, rate=1))
    with pytest.warns(sojourn.AccuracyWarning, match="budget"):
        result = model.transient([35_000 * 100.3], budget=1e-9)
    assert abs(result.availability[0] - 1) <= result.error + 1e-4


def test_a_few_unrounded_samples_in_a_loop():
    """Far more jumps than can be listed. Each sum of samples is counted through its multiset."""
    samples = np.sqrt([1, 2, 3, 5, 7, 11])
    model = Model(States({"try": State(time=Empirical(samples), to={"try": 0.8, "done": 0.2})}))
    times = np.array([5.0, 20.0, 45.0])
    counts, length = np.zeros((1, 0), dtype=int), np.zeros(1)
    for sample in samples:
        room = ((times[-1] - length) // sample).astype(int) + 1
        more = np.concatenate([np.arange(n) for n in room])
        counts, length = (
            np.column_stack([counts.repeat(room, axis=0), more]),
            length.repeat(room) + more * sample,
        )
    turns = counts.sum(axis=1)
    logs = special.gammaln(turns + 1) - special.gammaln(counts + 1).sum(axis=1) + turns * math.log(0.8 / 6)
    exact = [np.exp(logs[(turns > 0) & (length <= t + 1e-12)]).sum() / 4 for t in times]
    result = model.passage("done", times=times)
    assert result.error <= 1e-6
    assert result.cdf == pytest.approx(exact, abs=result.error + 1e-12)


def test_a_quantile_that_the_budget_does_not_reach_is_undefined():
    with pytest.warns(sojourn.AccuracyWarning, match="budget"):
        result = series(*[Gamma(shape=2, rate=1)] * 2).passage("done", quantiles=0.5, budget=1e-9)
    assert math.isnan(result.quantiles["0.5"])
