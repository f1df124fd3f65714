"""Estimates against closed forms, scipy, and the models that made the data."""

import math

import numpy as np
import pytest
from scipy import optimize, special, stats

import sojourn


def test_exponential_clocks_are_moves_over_time_watched(fit, stays):
    log = stays([1, 2, 3, 4, 10], ["b", "b", "c", "b", "b"], [0, 0, 0, 0, 1])
    result = fit(log, dist="exponential", form="race")
    assert result.laws == {
        "a->b": {"dist": "exponential", "rate": 0.15},
        "a->c": {"dist": "exponential", "rate": 0.05},
    }
    assert result.loglik == pytest.approx(3 * math.log(0.15) + math.log(0.05) - 4)
    assert result.aic == pytest.approx(4 - 2 * result.loglik) == result.exponential_aic
    assert result.transitions["a->b"]["standard_errors"]["rate"] == pytest.approx(0.15 / math.sqrt(3))


def test_a_lognormal_branch_without_censoring(fit, stays, rng):
    lengths, to = rng.lognormal(1, 0.7, 200), np.repeat(["b", "c"], [150, 50])
    result = fit(stays(lengths, to), dist="lognormal")
    logs, move = np.log(lengths[:150]), result.transitions["a->b"]
    law = result.laws["a->b"]
    assert (law["mu"], law["sigma"]) == pytest.approx((logs.mean(), logs.std()), rel=1e-7)
    errors = {"mu": logs.std() / math.sqrt(150), "sigma": logs.std() / math.sqrt(300)}
    assert move["standard_errors"] == pytest.approx(errors, rel=1e-3)
    assert (move["probability"], move["probability_error"]) == pytest.approx((0.75, math.sqrt(0.1875 / 200)))
    assert move["ks"] == pytest.approx(stats.kstest(logs, stats.norm(logs.mean(), logs.std()).cdf).statistic)
    assert result.aic == pytest.approx(10 - 2 * result.loglik)


@pytest.mark.parametrize("count", [300, 20_000])
def test_censored_weibull_solves_the_likelihood_equations(fit, stays, rng, count):
    life, watched = 100 * rng.weibull(1.5, count), rng.uniform(0, 200, count)
    t, ended = np.minimum(life, watched), life <= watched
    shape = optimize.brentq(
        lambda k: 1 / k + np.log(t[ended]).mean() - (t**k * np.log(t)).sum() / (t**k).sum(), 0.1, 10
    )
    scale = ((t**shape).sum() / ended.sum()) ** (1 / shape)
    result, exact = fit(stays(t, censored=~ended), dist="weibull"), stats.weibull_min(shape, scale=scale)
    assert (result.laws["a->b"]["shape"], result.laws["a->b"]["scale"]) == pytest.approx((shape, scale), 1e-7)
    assert result.loglik == pytest.approx(exact.logpdf(t[ended]).sum() + exact.logsf(t[~ended]).sum(), 1e-11)


@pytest.mark.parametrize("seed", range(4))
def test_a_censored_branch_reaches_the_best_optimum(fit, stays, seed):
    rng = np.random.default_rng(seed)
    to = rng.choice(2, 150, p=[0.7, 0.3])
    life, watched = np.array([1, 3])[to] * rng.weibull(0.7, 150), rng.exponential(2, 150)
    t, ended = np.minimum(life, watched), life <= watched

    def loss(x):
        shares, shapes, scales = special.expit([x[0], -x[0]]), np.exp(x[1:3]), np.exp(x[3:])
        power = (t[:, None] / scales) ** shapes
        survival = shares * np.exp(-power)
        density = (survival * shapes * power / t[:, None])[np.arange(150), to]
        return -np.log(np.where(ended, density, survival.sum(axis=1))).sum()

    with np.errstate(all="ignore"):
        climbs = [optimize.minimize(loss, rng.normal(size=5) * [1, 0.2, 0.2, 1, 1]) for _ in range(8)]
    best = min((climb for climb in climbs if np.isfinite(climb.fun)), key=lambda climb: climb.fun)
    result = fit(stays(t, np.array(["b", "c"])[to], ~ended), dist="weibull")
    assert result.loglik == pytest.approx(-best.fun, abs=1e-5)

    h = 1e-3 * np.eye(5)
    hessian = [
        [sum(a * b * loss(best.x + a * u + b * v) for a in (1, -1) for b in (1, -1)) / 4e-6 for u in h]
        for v in h
    ]
    spreads, share = np.sqrt(np.diag(np.linalg.inv(hessian))), special.expit(best.x[0])
    move = result.transitions["a->b"]
    assert move["probability_error"] == pytest.approx(share * (1 - share) * spreads[0], rel=5e-3)
    assert move["standard_errors"]["scale"] == pytest.approx(math.exp(best.x[3]) * spreads[3], rel=5e-3)


MACHINE = {
    "race": 'race.repair = { dist = "weibull", shape = 2, scale = 60 }\n'
    'race.service = { dist = "gamma", shape = 6, mean = 50 }',
    "branch": 'to.repair = { probability = 0.3, time = { dist = "weibull", shape = 2, scale = 60 } }\n'
    'to.service = { probability = 0.7, time = { dist = "gamma", shape = 6, mean = 50 } }',
}
REST = """
[states.repair]
status = "failed"
time = { dist = "lognormal", mu = 1.5, sigma = 0.8 }
to = "working"
[states.service]
status = "down"
time = 2
to = "working"
"""


@pytest.mark.parametrize("form", MACHINE)
def test_a_simulated_and_censored_log_gives_its_model_back(fit, form):
    truth = sojourn.loads(f"format = 1\n[states.working]\n{MACHINE[form]}{REST}")
    result = fit(truth.simulate(runs=2000, until=150, seed=1), form=form, failed="repair", down="service")
    known = {
        "working->repair": {"dist": "weibull", "shape": 2, "scale": 60},
        "working->service": {"dist": "gamma", "shape": 6, "mean": 50},
        "repair->working": {"dist": "lognormal", "mu": 1.5, "sigma": 0.8},
    }
    for name, law in known.items():
        assert result.laws[name]["dist"] == law["dist"]
        for parameter, error in result.transitions[name]["standard_errors"].items():
            assert abs(result.laws[name][parameter] - law[parameter]) < 3.5 * error < 0.12 * law[parameter]
    assert result.laws["service->working"] == pytest.approx(2)
    assert result.dependence == []
    assert result.model.steady().availability == pytest.approx(truth.steady().availability, abs=0.003)
    assert result.model.passage("failed").mean == pytest.approx(truth.passage("failed").mean, rel=0.06)


@pytest.mark.parametrize("form", ["race", "branch"])
def test_the_time_unit_changes_nothing(fit, stays, rng, form):
    life = np.concatenate([rng.lognormal(0, 0.2, 60), rng.lognormal(2, 0.2, 60), rng.weibull(0.8, 80) * 4])
    life[-3:] = 0
    watched, to = rng.uniform(0, 40, 200), np.repeat(["b", "c"], [120, 80])
    lengths, censored = np.minimum(life, watched), life > watched
    hours, other = (fit(stays(lengths * factor, to, censored), form=form) for factor in (1, 3.6e6))
    assert [law["dist"] for law in other.laws.values()] == [law["dist"] for law in hours.laws.values()]
    assert other.loglik == pytest.approx(hours.loglik - ((lengths > 0) & ~censored).sum() * math.log(3.6e6))
    assert other.model.passage("b").mean == pytest.approx(3.6e6 * hours.model.passage("b").mean, rel=1e-5)


def test_a_stay_of_length_zero_is_shorter_than_half_the_shortest(fit, stays):
    result = fit(stays([0, 0, 2, 3, 7]), dist="exponential")
    best = optimize.minimize_scalar(
        lambda rate: 12 * rate - 3 * np.log(rate) - 2 * np.log(1 - np.exp(-rate)), bounds=(0.01, 5)
    )
    assert result.loglik == pytest.approx(-best.fun)
    assert any("length 0 (2) count as shorter than 1 h" in note for note in result.notes)


def test_erlang_shape_is_the_best_whole_number(fit, stays, rng):
    lengths = rng.gamma(23.4, 1, 500)
    scores = {k: stats.gamma(k, scale=lengths.mean() / k).logpdf(lengths).sum() for k in range(1, 60)}
    assert fit(stays(lengths), dist="erlang").laws["a->b"]["shape"] == max(scores, key=scores.get)


def test_a_normal_may_end_on_its_bound(fit, stays, rng):
    lengths = rng.exponential(1, 300)
    law = fit(stays(lengths), dist="normal").laws["a->b"]
    assert (law["mean"], law["sd"]) == (0, pytest.approx(math.sqrt(np.mean(lengths**2))))


def test_a_nearly_fixed_time(fit, stays, rng):
    lengths = rng.normal(1e4, 0.01, 200)
    law = fit(stays(lengths), dist="normal").laws["a->b"]
    assert (law["mean"], law["sd"]) == pytest.approx((lengths.mean(), lengths.std()), rel=1e-6)
