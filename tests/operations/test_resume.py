import math

import numpy as np
import pytest
from operations.routes import agrees_with_simulator, law, road, route
from pytest import approx  # noqa: PT013
from scipy import integrate, stats

pytestmark = pytest.mark.filterwarnings("error::sojourn.AccuracyWarning")

COUNTS = np.arange(60)
GAMMA = law("gamma", shape=9, scale=0.75)


def resumed(duration, recovery, **keys):
    return route(
        road(duration, on_disruption="resume", recovery=recovery, **{"disruption_rate": 0.25} | keys)
    )


def test_a_fixed_leg_is_a_compound_poisson_sum():
    result = resumed(8, law("gamma", shape=0.5, scale=3)).passage("done", times=[7.99, 8, 8.01, 11, 40])
    pauses = stats.gamma(0.5 * COUNTS[1:], scale=3).cdf(result.times[:, None] - 8)
    cdf = math.exp(-2) * (result.times >= 8) + pauses @ stats.poisson(2).pmf(COUNTS[1:])
    assert np.abs(result.cdf - cdf).max() <= result.error <= 1e-6
    assert (result.mean, result.sd) == approx((8 + 2 * 1.5, math.sqrt(2 * 6.75)), rel=1e-9)


def test_fixed_recoveries_make_steps():
    model = resumed(8, 1.5)
    result = model.passage("done", times=[8, 9.49, 9.5, 11, 12.6], quantiles=0.5)
    assert result.cdf == approx(stats.poisson(2).cdf([0, 0, 1, 2, 3]), abs=1e-9)
    assert result.quantiles["0.5"] == approx(11)
    # Before the leg can end, it is moving at t if exactly k pauses fell in t − 1.5 k of progress.
    moving = [
        sum(stats.poisson(0.25 * (t - 1.5 * k)).pmf(k) for k in range(int(t / 1.5) + 1)) for t in (1, 2, 7)
    ]
    assert model.transient([1, 2, 7]).probabilities["a/moving"] == approx(moving, abs=1e-6)


def test_empirical_recoveries_split_into_independent_counts():
    result = resumed(8, law("empirical", samples=[1, 1, 1, 2.7])).passage("done", times=[9, 10.7, 13.4, 20])
    total = 8 + np.add.outer(COUNTS, 2.7 * COUNTS)
    chances = np.outer(stats.poisson(1.5).pmf(COUNTS), stats.poisson(0.5).pmf(COUNTS))
    assert result.cdf == approx([chances[total <= t + 1e-9].sum() for t in result.times], abs=1e-6)


def test_a_random_duration():
    def given(x, t):
        return stats.poisson.pmf(COUNTS, 0.25 * x) @ np.append(1, stats.gamma.cdf(t - x, COUNTS[1:], scale=2))

    result = resumed(GAMMA, law("exponential", mean=2)).passage("done", times=[4, 12])
    cdf = [
        integrate.quad(lambda x, t: stats.gamma.pdf(x, 9, scale=0.75) * given(x, t), 0, t, (t,))[0]
        for t in (4, 12)
    ]
    assert result.cdf == approx(cdf, abs=1e-6)
    assert (result.mean, result.sd**2) == approx((6.75 * 1.5, 6.75 * 2 + 5.0625 * 1.5**2), rel=1e-9)


def test_time_moving_and_disrupted_with_failures():
    model = resumed(8, law("exponential", rate=0.8), failure_rate=0.02, disrupted_failure_rate=0.2)
    loss = 0.02 + 0.25 * 0.2
    moving = -math.expm1(-8 * loss) / loss
    visits, totals = model.visits("done"), model.totals(500)
    for spent in (visits.time_spent, totals.time_spent):
        assert spent["a/moving"] == approx(moving, rel=1e-6)
        assert spent["a/disrupted"] == approx(0.25 * moving, rel=1e-6)
    assert visits.visits["a/disrupted"] == approx(0.25 * moving, rel=1e-9)
    assert visits.time_arriving["a/disrupted"] == approx(8 * 0.2, rel=1e-9)
    assert model.steady().probabilities["done"] == approx(math.exp(-8 * loss), rel=1e-9)


def test_the_long_run_of_a_repeated_leg():
    leg = road(GAMMA, on_disruption="resume", disruption_rate=0.25, recovery=law("lognormal", mean=2, sd=3))
    assert route(leg, repeat=True).steady().probabilities["a/disrupted"] == approx(1 / 3, rel=1e-9)


def test_elapsed_time_in_moving_is_progress():
    result = resumed(8, 1.5).passage("done", start="a/moving", elapsed=6, times=[2, 3.5])
    assert result.cdf == approx(stats.poisson(0.5).cdf([0, 1]), abs=1e-9)


def test_a_start_in_disrupted_has_the_progress_of_a_first_disruption():
    progress = 4 - 8 / math.expm1(2)
    result = resumed(8, 1.5).passage("done", start="a/disrupted", elapsed=0.5)
    assert result.mean == approx(1 + (8 - progress) * 1.375, rel=1e-9)


@pytest.mark.parametrize(
    ("duration", "recovery", "keys", "origin"),
    [
        (8, 1.5, {"failure_rate": 0.02, "disrupted_failure_rate": 0.1}, {}),
        (law("uniform", low=4, high=9), law("empirical", samples=[0.5, 1, 4]), {}, {}),
        (law("empirical", samples=[3, 6.5, 8]), GAMMA, {"failure": law("weibull", shape=2, scale=15)}, {}),
        (GAMMA, law("weibull", shape=0.7, scale=1), {"failure": GAMMA}, {"start": "a/moving", "elapsed": 3}),
        (8, 1.5, {"failure_rate": 0.02}, {"start": "a/disrupted"}),
        (GAMMA, GAMMA, {"disrupted_failure_rate": 0.03}, {"start": "a/disrupted", "elapsed": 5}),
    ],
)
def test_against_the_simulator(duration, recovery, keys, origin):
    agrees_with_simulator(resumed(duration, recovery, **keys), [0, 1.5, 5, 8, 9.5, 12, 30], **origin)


def test_disruptions_that_are_not_exponential_are_simulated():
    model = route(road(8, on_disruption="resume", disruption=3, recovery=1))
    result = model.passage("done", seed=1, workers=1)
    assert (result.solver, result.mean) == ("simulation", approx(10))
    assert "a/moving resumes" in result.remark
