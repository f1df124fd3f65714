"""The back-test, dependence and the bootstrap."""

import math

import numpy as np
import pytest
from scipy import stats


def histories(lengths, until=math.inf):
    """An event log of entities that alternate between `up` and `repair`, a row of lengths each."""
    rows = []
    for entity, row in enumerate(lengths):
        times = np.append(0, np.cumsum(row))
        rows += [{"id": entity, "state": ("up", "repair")[k % 2], "time": t} for k, t in enumerate(times)]
    return [row for row in rows if row["time"] < until]


def test_trips_beside_the_model(fit, rng):
    first, second = rng.gamma(9, 1, (2, 300))
    result = fit({"first": first, "second": second}, stages=["first", "second"], dist="exponential")
    test, totals = result.backtest, first + second
    a, b = 1 / first.mean(), 1 / second.mean()
    known = stats.kstest(totals, lambda t: 1 - (b * np.exp(-a * t) - a * np.exp(-b * t)) / (b - a)).statistic
    assert (test["completed"], test["censored"], test["through"]) == (300, 0, None)
    assert test["observed"]["mean"] == pytest.approx(totals.mean()) == test["model"]["mean"]
    assert test["observed"]["quantiles"]["0.9"] == pytest.approx(np.sort(totals)[269])
    assert test["model"]["ks"] == pytest.approx(known, abs=2e-4) == test["exponential"]["ks"]
    better = fit({"first": first, "second": second}, stages=["first", "second"]).backtest
    assert better["model"]["ks"] < 0.06 < 0.2 < better["exponential"]["ks"]


def test_cycles_where_nothing_ends(fit):
    result = fit(histories([[5, 1, 7, 2, 3], [4, 3]]), until=20, failed="repair", dist="exponential")
    test = result.backtest
    cycles = {"up": [6, 7, 9], "repair": [5, 8]}[test["through"]]
    assert (test["times"].tolist(), test["censored"]) == (cycles, 2)
    assert result.figures["availability"]["observed"] == pytest.approx(32 / 40)


def test_dependence_is_spearmans_correlation(fit, rng):
    first = rng.gamma(4, 1, 200)
    second = first * rng.lognormal(0, 0.8, 200)
    result = fit({"first": first, "second": second}, stages="first,second", dist="gamma")
    correlation = pytest.approx(stats.spearmanr(first, second).statistic, abs=1e-4)
    assert result.dependence == [
        {"first": "first", "second": "second", "correlation": correlation, "pairs": 200}
    ]
    assert "Successive stays are dependent" in result.warnings[-1]


def test_a_short_watch_is_not_taken_for_dependence(fit, rng):
    log = histories(rng.exponential(1, (3000, 12)), until=1.2)
    assert fit(log, until=1.2, dist="exponential").dependence == []


def test_bootstrap_intervals_have_the_width_of_the_theory(fit, rng):
    lengths = rng.exponential([10, 2], (200, 2))
    result = fit(histories(lengths), dist="exponential", failed="repair", bootstrap=200, seed=1)
    up, down = lengths.mean(axis=0)
    failure, availability = result.figures["mean_time_to_failure"], result.figures["availability"]
    assert (failure["value"], availability["value"]) == pytest.approx((up, up / (up + down)))
    half = 1.96 * lengths[:, 0].std() / math.sqrt(200)
    assert (failure["low"], failure["high"]) == pytest.approx((up - half, up + half), abs=0.3 * half)
    assert availability["low"] < 10 / 12 < availability["high"]
    assert result.bootstrap == {"resamples": 200, "by": "entity", "level": 0.95}


def test_entities_are_drawn_whole(fit, rng):
    own_means = rng.uniform(2, 20, (12, 1))
    log = histories(own_means * rng.gamma(100, 0.01, (12, 60)))
    figure = fit(log, dist="exponential", failed="repair", bootstrap=60).figures["mean_time_to_failure"]
    assert figure["high"] - figure["low"] == pytest.approx(3.92 * own_means.std() / math.sqrt(12), rel=0.35)


def test_the_seed_settles_the_intervals_for_any_number_of_workers(fit, rng):
    log = {"road": np.append(rng.gamma(90, 0.1, 30), rng.gamma(90, 0.3, 30))}

    def quantile(**options):
        return fit(log, stages="road", bootstrap=4, **options).figures["delivery_quantile_0.9"]

    alone = quantile(seed=5, workers=1)
    assert alone == quantile(seed=5, workers=2) != quantile(seed=6, workers=1)
    assert 25 < alone["low"] < alone["high"] < 35


def test_one_entity_is_resampled_by_stay(fit, rng):
    result = fit(histories(rng.exponential(1, (1, 60))), dist="exponential", down="repair", bootstrap=10)
    assert result.bootstrap["by"] == "stay"
    assert result.figures["availability"]["low"] < result.figures["availability"]["high"]
    assert "draws single stays" in result.warnings[-2]
    assert "too few" in result.warnings[-1]
