"""Empirical laws, mixtures and scipy.stats objects."""

import math
import pickle
import subprocess
import sys

import numpy as np
import pytest
from scipy import stats

from sojourn._errors import InputError
from sojourn._laws.reading import as_law
from sojourn_plugins.distributions import Empirical, Gamma, Mixture, Scipy


def test_empirical_counts_repeats_and_weights():
    law = Empirical([3, 1, "180 min", 2.0]).in_unit("h")
    assert law.cdf(np.array([0.5, 1, 2.5, 3])).tolist() == [0, 0.25, 0.5, 1]
    assert (law.moment(1), law.variance()) == (2.25, 0.6875)
    assert Empirical(np.array([1.0, 3.0]), [3, 1]).moment(1) == 1.5
    assert hash(Empirical(np.array([1.0, 3.0]))) == hash(Empirical([1, 3]))


def test_mixture_of_a_delay_and_a_gamma():
    law = Mixture([0.25, 0.75], [2, {"dist": "gamma", "shape": 1, "mean": 4}])
    t, s = np.array([1.0, 2.0]), np.array([0.5 + 1j])
    assert law.sf(t) == pytest.approx(0.75 * np.exp(-t / 4) + [0.25, 0])
    assert law.logsf(t) == pytest.approx(np.log(law.sf(t)))
    assert law.logpdf(t) == pytest.approx(np.log(0.75 / 4) - t / 4)
    assert law.transform(s) == pytest.approx(0.25 * np.exp(-2 * s) + 0.75 / (1 + 4 * s))
    assert (law.moment(1), law.variance()) == pytest.approx((3.5, 1 + 0.75 * 32 - 3.5**2))
    assert (law.atoms().times.tolist(), law.atoms().weights.tolist()) == ([2], [0.25])
    assert law.ppf(np.array([0.4, 0.9])) == pytest.approx([2, 4 * math.log(7.5)], rel=1e-12)
    assert np.mean(law.sample(np.random.default_rng(0), 10_000) == 2) == pytest.approx(0.25, abs=0.015)


def test_a_component_without_weight_does_not_count():
    assert Mixture([1, 0], [Gamma(shape=2, mean=3), stats.pareto(0.5)]).moment(1) == 3


def test_a_frozen_family_is_the_law_that_a_file_names():
    law = as_law(stats.fisk(3, 0, scale=2))
    assert law == as_law({"dist": "scipy", "name": "fisk", "c": 3, "loc": 0, "scale": "120 min"})
    assert law == Scipy.from_table(law.to_table()) == pickle.loads(pickle.dumps(law))
    assert law.cdf(np.array([4.0])) == pytest.approx(8 / 9)
    assert Scipy("expon", scale="2 h").in_unit("min").moment(1) == pytest.approx(120, rel=1e-10)


@pytest.mark.parametrize(
    ("frozen", "mean", "second"),
    [
        (stats.fisk(3), math.pi / 3 / math.sin(math.pi / 3), 2 * math.pi / 3 / math.sin(2 * math.pi / 3)),
        (stats.fisk(1.5), math.pi / 1.5 / math.sin(math.pi / 1.5), math.inf),
        (stats.fisk(1), math.inf, math.inf),
        (stats.pareto(1.05), 21, math.inf),
        (stats.pareto(2), 2, math.inf),
        (stats.lomax(0.5), math.inf, math.inf),
        (stats.invweibull(0.4), math.inf, math.inf),
        (stats.invweibull(1.5), math.gamma(1 / 3), math.inf),
        (stats.invgamma(1.5), 2, math.inf),
        (stats.burr12(2, 0.75), 0.75 * math.gamma(0.25) * math.gamma(1.5) / math.gamma(1.75), math.inf),
        (stats.halfcauchy(), math.inf, math.inf),
        (stats.levy(), math.inf, math.inf),
        (stats.lognorm(2), math.exp(2), math.exp(8)),
        (stats.gamma(0.2, 1), 1.2, 1.64),
        (stats.norm(10, 1), 10, 101),
        (stats.beta(0.5, 0.5, 1, 2), 2, 4.5),
    ],
    ids=lambda value: value.dist.name if hasattr(value, "dist") else "",
)
def test_scipy_moments_are_right_or_infinite(frozen, mean, second):
    law = as_law(frozen)
    assert (law.moment(1), law.moment(2)) == pytest.approx((mean, second), rel=1e-10)


class Ramp(stats.rv_continuous):
    def _cdf(self, x):
        return x * x


class OnlyCdf:
    def cdf(self, x):
        return np.clip(x, 0, 1) ** 2


@pytest.mark.parametrize("given", [Ramp(a=0, b=1, name="gamma")(), Ramp(a=0, b=1), OnlyCdf()])
def test_users_own_objects(given):
    law = as_law(given)
    assert law.moment(1) == pytest.approx(2 / 3, rel=1e-9)
    with pytest.raises(InputError, match="cannot hold"):
        law.to_table()


@pytest.mark.skipif(not hasattr(stats, "Uniform"), reason="this SciPy has no random variables")
def test_random_variables():
    law = as_law(2 * stats.Uniform(a=1, b=3))
    assert law.sf(np.array([3.0])) == pytest.approx(0.75)
    assert law.ppf(np.array([0.5])) == pytest.approx(4)
    assert law.variance() == pytest.approx(16 / 12, rel=1e-10)


@pytest.mark.parametrize(
    ("frozen", "mean"),
    [
        (stats.poisson(300), 300),
        (stats.binom(4, 0.5, loc=0.5), 2.5),
        (stats.geom(0.01), 100),
        (stats.rv_discrete(values=([0.5, 7], [0.5, 0.5])), 3.75),
        (stats.rv_discrete(values=([0.5, 7], [0.5, 0.5]))(loc=1), 4.75),
    ],
)
def test_a_discrete_distribution_becomes_empirical(frozen, mean):
    law = as_law(frozen)
    assert isinstance(law, Empirical)
    assert law.moment(1) == pytest.approx(mean, rel=1e-12)


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"dist": "gamma", "shape": 2}, "missing"),
        ({"dist": "gamma", "shape": 2, "rate": 1, "mean": 2}, "contradict"),
        ({"dist": "gamma", "mean": 1e200, "sd": 1e-200}, "too far apart"),
        ({"dist": "erlang", "shape": 2.5, "rate": 1}, "shape: 2.5 is not a whole number"),
        ({"dist": "weibull", "shape": 1e-3, "coefficient": 1e-3}, "too far apart"),
        ({"dist": "lognormal", "mu": 1, "sd": 1}, "contradict"),
        ({"dist": "lognormal", "mu": 5000, "sigma": 1}, "logarithm"),
        ({"dist": "normal", "mean": -1, "sd": 1}, "negative"),
        ({"dist": "pert", "low": 1, "mode": 5, "high": 3}, "rising order"),
        ({"dist": "empirical", "samples": []}, "empty"),
        ({"dist": "empirical", "samples": [1.0, -1.0]}, "samples.1: -1 is negative"),
        ({"dist": "empirical", "samples": [1.0, math.nan]}, "finite"),
        ({"dist": "empirical", "samples": [1, 2], "weights": [1]}, "1 weights for 2"),
        ({"dist": "empirical", "samples": [1], "weights": [0]}, "all weights"),
        ({"dist": "mixture", "weights": [0.5, 0.4], "components": [1, 2]}, "weights: .* sum to 0.9"),
        ({"dist": "mixture", "weights": [1], "components": [1, 2]}, "1 weights for 2"),
        ({"dist": "scipy", "c": 1}, "name: this key is missing"),
        ({"dist": "scipy", "name": "kstest"}, "not a continuous family"),
        ({"dist": "scipy", "name": "poisson", "mu": 1}, "not a continuous family"),
        ({"dist": "scipy", "name": ["fisk"]}, "not a continuous family"),
        ({"dist": "scipy", "name": "fisk"}, "c: this key is missing"),
        ({"dist": "scipy", "name": "fisk", "c": 1, "scal": 2}, "Did you mean 'scale'"),
        ({"dist": "scipy", "name": "fisk", "c": -1}, "does not allow"),
        ({"dist": "scipy", "name": "norm", "loc": 3}, "negative times a probability of 0.00135"),
        (stats.skellam(1, 2), "negative times"),
        (stats.zipf(1.5), "likely values"),
        (stats.gamma, "Freeze"),
        (stats.gamma([1, 2]), "expected a number"),
    ],
)
def test_bad_parameters_are_refused(given, message):
    with pytest.raises(InputError, match=message):
        as_law(given)


def test_the_laws_do_not_import_slow_modules():
    slow = {"scipy.stats", "scipy.optimize"}
    code = f"import sys, sojourn_plugins.distributions; print({slow} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"
