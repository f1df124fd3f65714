"""Each law against its density in 50-digit arithmetic."""

import math
import pickle

import mpmath as mp
import numpy as np
import pytest
from scipy import stats

from sojourn_plugins.distributions import Erlang, Gamma, Lognormal, Mixture, Normal, Pert, Triangular, Weibull


@pytest.fixture(autouse=True)
def _many_digits():
    with mp.workdps(50):
        yield


def gamma(shape, scale):
    return (
        lambda t: mp.gammainc(shape, 0, t / scale, regularized=True),
        lambda t: mp.gammainc(shape, t / scale, mp.inf, regularized=True),
        stats.gamma(shape, scale=scale),
    )


def weibull(shape, scale):
    return (
        lambda t: -mp.expm1(-((t / scale) ** shape)),
        lambda t: mp.exp(-((t / scale) ** shape)),
        stats.weibull_min(shape, scale=scale),
    )


def lognormal(mu, sigma):
    return (
        lambda t: mp.ncdf(mp.log(t), mu, sigma),
        lambda t: mp.ncdf(-mp.log(t), -mu, sigma),
        stats.lognorm(sigma, scale=math.exp(mu)),
    )


def normal(mean, sd):
    return (
        lambda t: (mp.ncdf(t, mean, sd) - mp.ncdf(0, mean, sd)) / mp.ncdf(0, -mean, sd),
        lambda t: mp.ncdf(-t, -mean, sd) / mp.ncdf(0, -mean, sd),
        stats.truncnorm(-mean / sd, np.inf, mean, sd),
    )


def triangular(low, mode, high):
    def cdf(t):
        if t < mode:
            return (t - low) ** 2 / (high - low) / (mode - low)
        return 1 - (high - t) ** 2 / (high - low) / (high - mode)

    return cdf, lambda t: 1 - cdf(t), stats.triang((mode - low) / (high - low), low, high - low)


def pert(low, mode, high):
    a, b = 1 + 4 * (mode - low) / (high - low), 1 + 4 * (high - mode) / (high - low)

    def cdf(t):
        return mp.betainc(a, b, 0, (t - low) / (high - low), regularized=True)

    return cdf, lambda t: 1 - cdf(t), stats.beta(a, b, low, high - low)


LAWS = [
    (Gamma(shape=0.3, rate=2), gamma(0.3, 0.5)),
    (Gamma(shape=665.314, scale=0.25), gamma(665.314, 0.25)),
    (Gamma(shape=2.5, mean=10), gamma(2.5, 4)),
    (Gamma(mean=6, sd=2), gamma(9, 2 / 3)),
    (Erlang(shape=2, mean=48), gamma(2, 24)),
    (Weibull(shape=0.5, scale=20), weibull(0.5, 20)),
    (Weibull(shape=30, scale=2), weibull(30, 2)),
    (Weibull(shape=2, coefficient=0.25), weibull(2, 2)),
    (Weibull(mean=3, sd=3), weibull(1, 3)),
    (Lognormal(mu=-1, sigma=1.5), lognormal(-1, 1.5)),
    (Lognormal(mean=2, sd=2), lognormal(math.log(2) / 2, math.sqrt(math.log(2)))),
    (Normal(mean=1, sd=2), normal(1, 2)),
    (Normal(mean=0, sd=2), normal(0, 2)),
    (Normal(mean=10, sd=0.5), normal(10, 0.5)),
    (Triangular(1, 2, 6), triangular(1, 2, 6)),
    (Triangular(0, 0, 3), triangular(0, 0, 3)),
    (Triangular(0, 3, 3), triangular(0, 3, 3)),
    (Pert(1, 2, 6), pert(1, 2, 6)),
    (Pert(0, 0, 6), pert(0, 0, 6)),
]
every_law = pytest.mark.parametrize(
    ("law", "known"), LAWS, ids=[str(n) + law.dist for n, (law, _) in enumerate(LAWS)]
)
LEVELS = np.array([1e-14, 1e-6, 0.004, 0.1, 0.5, 0.9, 1 - 1e-6, 1 - 1e-12])


def close(values, rel=2e-12):
    return pytest.approx([float(value) for value in values], rel=rel, abs=0)


@every_law
def test_both_tails_keep_their_digits(law, known):
    cdf, sf, _ = known
    t = law.ppf(LEVELS)
    exact = [mp.mpf(x) for x in t]
    density = [mp.diff(cdf, x, h=x * mp.mpf(10) ** -22) for x in exact]
    assert law.cdf(t) == close(map(cdf, exact))
    assert law.sf(t) == close(map(sf, exact))
    assert law.pdf(t) == close(density)
    assert law.logpdf(t) == pytest.approx([float(mp.log(d)) for d in density], abs=1e-11)
    assert law.logsf(t) == pytest.approx([float(mp.log(sf(x))) for x in exact], abs=1e-11)


@every_law
def test_quantiles_invert_the_cdf(law, known):
    for level, t in zip(LEVELS, law.ppf(LEVELS), strict=True):
        assert known[0](mp.mpf(t) * (1 - 1e-11)) < level
        assert t * (1 + 1e-11) > law.support()[1] or known[0](mp.mpf(t) * (1 + 1e-11)) > level


@every_law
def test_moments(law, known):
    assert [law.moment(k) for k in range(5)] == close((known[2].moment(k) for k in range(5)), 1e-11)
    assert law.variance() == pytest.approx(known[2].var(), rel=1e-11)


@every_law
def test_samples_follow_the_law(law, known):
    assert stats.kstest(law.sample(np.random.default_rng(1), 5000), known[2].cdf).pvalue > 1e-3


@every_law
def test_the_ends_of_the_axis(law, known):
    ends = np.array([[0.0], [np.inf]])
    assert law.cdf(ends).tolist() == [[0], [1]]
    assert law.sf(ends).tolist() == [[1], [0]]
    assert law.pdf(ends)[1] == 0
    assert law.ppf(np.array([0.0, 1.0])) == pytest.approx(law.support())
    assert law.logsf(1.5) == law.logsf(np.array([1.5]))[0]
    assert pickle.loads(pickle.dumps(law)) == law


@pytest.mark.parametrize(("shape", "t"), [(0.3, 900), (2.5, 1e4), (665, 2500), (1e5, 1.2e5)])
def test_gamma_logsf_beyond_underflow(shape, t):
    exact = mp.log(mp.gammainc(shape, t, mp.inf, regularized=True))
    assert Gamma(shape=shape, scale=1).logsf(np.array([t])) == close([exact])


@pytest.mark.parametrize("shape", [0.3, 2, 665.3])
def test_gamma_transforms_keep_their_digits_near_zero(shape):
    s = np.array([1e-20, 1e-20 + 3e-19j, 1e-9 + 1e-5j, 0.01 - 0.3j, 2 + 1j])
    exact = [(1 + mp.mpc(z) / 4) ** -shape for z in s]
    law = Gamma(shape=shape, rate=4)
    assert law.transform(s) == pytest.approx([complex(e) for e in exact], rel=1e-12, abs=0)
    survival = [complex((1 - e) / mp.mpc(z)) for e, z in zip(exact, s, strict=True)]
    assert law.survival_transform(s) == pytest.approx(survival, rel=1e-13, abs=0)


@pytest.mark.parametrize("rate", [1e-12, 0.3, 50])
def test_a_race_against_an_exponential_clock(rate):
    law = Mixture([0.25, 0.75], [2, Gamma(shape=2.5, scale=1)])

    def expected(f):
        return f(mp.mpf(2)) / 4 + 0.75 * mp.quad(
            lambda t: f(t) * t**1.5 * mp.exp(-t) / mp.gamma(2.5), [0, 1, 10, 200]
        )

    chance, given = law._discounted(rate)
    assert [chance, chance * given.moment(1)] == close(
        [expected(lambda t: mp.exp(-rate * t)), expected(lambda t: t * mp.exp(-rate * t))]
    )
    two_events = expected(lambda t: 1 - mp.exp(-rate * t) * (1 + rate * t))
    assert [law._outlasts(rate, 2)] == close([two_events])


@pytest.mark.parametrize("family", [Gamma, Weibull, Lognormal, Normal])
@pytest.mark.parametrize("sd", [3e-6, 0.1, 2.2, 40])
def test_guess_matches_both_moments(family, sd):
    law = family.guess(3, sd)
    half_normal = 3 * math.sqrt(math.pi / 2 - 1)
    assert law.moment(1) == pytest.approx(3, rel=1e-13)
    assert math.sqrt(law.variance()) == pytest.approx(
        min(sd, half_normal) if family is Normal else sd, rel=1e-12
    )


def test_a_narrow_weibull_keeps_its_variance():
    exact = mp.gamma(1 + mp.mpf(2) / 10**6) - mp.gamma(1 + mp.mpf(1) / 10**6) ** 2
    assert [Weibull(shape=1e6, scale=1).variance()] == close([exact])


@pytest.mark.parametrize(("shape", "score"), [(3e5, -20), (3e5, 0.3), (1e8, -4.6), (1e8, 6)])
def test_a_nearly_fixed_gamma(shape, score):
    law, t = Gamma(shape=shape, scale=1), shape + score * math.sqrt(shape)
    outwards = mp.linspace(t, t + math.copysign(12, score) * math.sqrt(shape), 25)
    ratio = mp.quad(
        lambda x: mp.exp((shape - 1) * mp.log(x / t) - (x - t)), outwards, method="gauss-legendre"
    )
    tail = abs(ratio) * mp.exp((shape - 1) * mp.log(t) - t - mp.loggamma(shape))
    assert [law.cdf(t), law.sf(t)] == close([tail, 1 - tail] if score < 0 else [1 - tail, tail])
    assert law.cdf(np.array([0, np.inf])).tolist() == [0, 1]
