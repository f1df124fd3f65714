import math

import numpy as np
import pytest
from operations.routes import agrees_with_simulator, law, road, route, states
from pytest import approx  # noqa: PT013
from scipy import stats

import sojourn

pytestmark = pytest.mark.filterwarnings("error::sojourn.AccuracyWarning")

GAMMA = law("gamma", shape=9, scale=0.75)


def test_seven_hours_seen_after_three_have_four_left():
    model = route(road(7))
    result = model.passage("done", start="a/moving", elapsed="180 min", times=[3.999, 4], quantiles=0.5)
    assert (result.mean, result.sd, result.quantiles["0.5"], *result.cdf) == (4, 0, 4, 0, 1)
    assert model.transient([3.999, 4], start="a", elapsed=3).probabilities["done"] == approx([0, 1])


@pytest.mark.parametrize(
    ("duration", "elapsed"),
    [(7, 7), (7, 8), (law("uniform", low=1, high=3), 3), (law("empirical", samples=[1, 2]), 2), (7, -1)],
)
def test_an_elapsed_time_that_the_law_rules_out_is_refused(duration, elapsed):
    with pytest.raises(sojourn.InputError, match="elapsed"):
        route(road(duration)).passage("done", start="a/moving", elapsed=elapsed)


@pytest.mark.parametrize("elapsed", [0.01, 6, 60])
def test_a_weibull_stay_far_into_its_tail(elapsed):
    model = route(road(law("weibull", shape=2, scale=5)))
    result = model.passage("done", start="a", elapsed=elapsed, times=[0.1, 1, 4])
    cdf = -np.expm1(-result.times * (2 * elapsed + result.times) / 25)
    assert result.cdf == approx(cdf, abs=1e-12)
    mean = 5 * math.sqrt(math.pi) * math.exp(elapsed**2 / 25 + stats.norm.logsf(elapsed * math.sqrt(2) / 5))
    assert result.mean == approx(mean, rel=1e-9)


def test_a_restart_begins_the_whole_leg_again():
    model = route(road(7, disruption_rate=0.1, recovery=2))
    fresh = 12 * math.expm1(0.7)
    assert model.passage("done", start="a", elapsed=3).mean == approx(
        -math.expm1(-0.4) * (12 + fresh), rel=1e-9
    )


def test_the_time_already_spent_counts_for_a_branch_by_time():
    model = states(a={"time": GAMMA, "to_by_time": [{"until": 8, "to": "done"}, {"to": "failed"}]})
    lasting = stats.gamma(9, scale=0.75).sf
    assert model.passage("failed", start="a", elapsed=6).probability == approx(
        lasting(8) / lasting(6), rel=1e-9
    )
    assert model.passage("done", start="a", elapsed=8).probability == 0


@pytest.mark.parametrize(
    "first",
    [
        {"race": {"b": GAMMA, "a": law("uniform", low=2, high=12), "failed": law("exponential", rate=0.05)}},
        {"to": {"b": {"probability": 0.7, "time": 5}, "a": {"probability": 0.3, "time": GAMMA}}},
        {"time": GAMMA, "to_by_time": [{"until": 7, "to": "b"}, {"to": {"a": 0.5, "failed": 0.5}}]},
    ],
)
def test_against_the_simulator(first):
    agrees_with_simulator(
        states(a=first, b={"time": 2, "to": "done"}), [0, 1, 3, 6, 20], start="a", elapsed=4
    )
