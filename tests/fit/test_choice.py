"""Which law is chosen, what stands in for it, and what is refused."""

import math
from typing import ClassVar

import attrs
import numpy as np
import pytest
from scipy import stats

import sojourn
from sojourn._fields import Positive, PositiveRate, PositiveTime
from sojourn._hookspecs import hookimpl
from sojourn._registry import registered


def test_runners_up_are_ranked_by_aic(fit, stays, rng):
    lengths = rng.lognormal(0, 1, 400)
    result = fit(stays(lengths))
    first, *others = result.transitions["a->b"]["candidates"]
    assert (first["name"], first["fits"], result.warnings) == ("lognormal", True, ())
    behind = {other["name"]: other["delta_aic"] for other in others}
    assert behind.keys() >= {"exponential", "gamma", "weibull", "normal"}
    assert list(behind.values()) == sorted(behind.values())
    gamma = stats.gamma(*stats.gamma.fit(lengths, floc=0))
    assert result.aic + behind["gamma"] == pytest.approx(4 - 2 * gamma.logpdf(lengths).sum())


def test_two_modes_get_a_mixture(fit, stays, rng):
    short, long = rng.gamma(100, 0.1, 70), rng.gamma(200, 0.2, 30)
    result = fit(stays(np.concatenate([short, long])))
    law = result.laws["a->b"]
    means = [sojourn.State(time=part, to="b").time.moment(1) for part in law["components"]]
    assert law["weights"] == pytest.approx([0.7, 0.3])
    assert means == pytest.approx([short.mean(), long.mean()], rel=1e-3)
    assert result.transitions["a->b"]["standard_errors"]["weights.0"] == pytest.approx(0.21**0.5 / 10, 1e-3)


def test_it_says_when_no_law_fits(stays, rng):
    with pytest.warns(sojourn.SojournWarning, match="a->b: none of the laws fits"):
        result = sojourn.fit(stays(np.append([6.5] * 200, 6.5 + rng.exponential(2, 40))))
    assert result.laws["a->b"]["dist"] != "mixture"


def test_rounding_is_not_taken_for_a_bad_fit(fit, stays, rng):
    move = fit(stays(np.round(rng.gamma(9, 1, 3000)))).transitions["a->b"]
    assert move["ks"] > 1.358 / math.sqrt(3000)
    assert move["fits"]


@pytest.mark.parametrize(
    ("lengths", "censored", "law", "reason"),
    [
        ([4], [0], {"dist": "exponential", "rate": 0.25}, "too few"),
        ([3, 5], [0, 0], {"dist": "exponential", "rate": 0.25}, "too few"),
        ([0.3, 0.1 + 0.2, 0.3], [0, 0, 0], 0.3, "same length"),
        ([3, 3, 3, 2], [0, 0, 0, 1], 3, "same length"),
        ([2, 2, 2, 6], [0, 0, 0, 1], {"dist": "exponential", "rate": 0.25}, "same length"),
    ],
)
def test_little_data_gets_a_simpler_law_or_a_refusal(fit, stays, lengths, censored, law, reason):
    log = stays(lengths, censored=censored)
    result = fit(log)
    assert result.laws["a->b"] == law
    assert reason in result.warnings[0]
    with pytest.raises(sojourn.InputError, match=f"a->b: weibull cannot be fitted: .*{reason}"):
        fit(log, dist="weibull")


def test_moves_that_take_no_time(fit, stays):
    log = stays([0, 0, 1, 2, 4, 5], ["c", "c", "b", "b", "b", "b"], [0, 0, 0, 0, 0, 1])
    result = fit(log)
    assert (result.laws["a->c"], result.transitions["a->c"]["probability"]) == (0, pytest.approx(1 / 3))
    with pytest.raises(sojourn.InputError, match=r"a->c: .* length 0"):
        fit(log, dist="exponential")


@attrs.frozen
class Loglogistic(sojourn.Law):
    """Only a CDF, and fields that do not say what they mean."""

    dist: ClassVar[str] = "test-loglogistic"
    shape: float
    scale: float

    def cdf(self, t):
        odds = (t / self.scale) ** self.shape
        return odds / (1 + odds)


@attrs.frozen
class Lomax(sojourn.Law):
    dist: ClassVar[str] = "test-lomax"
    shape: Positive
    scale: PositiveTime

    def cdf(self, t):
        return 1 - (1 + t / self.scale) ** -self.shape


@attrs.frozen
class Slower(sojourn.Law):
    """The later of two exponential times."""

    dist: ClassVar[str] = "test-slower"
    rates: tuple[PositiveRate, ...]

    def cdf(self, t):
        return np.expm1(-self.rates[0] * t) * np.expm1(-self.rates[1] * t)

    @classmethod
    def guess(cls, mean, sd):
        return cls((1 / mean, 3 / mean))


@attrs.frozen
class Faulty(sojourn.Law):
    dist: ClassVar[str] = "test-faulty"
    scale: PositiveTime

    def cdf(self, t):
        raise RuntimeError("a slip")


@pytest.fixture
def _plugin():
    class Plugin:
        @hookimpl
        def sojourn_distributions(self):
            return [Loglogistic, Lomax, Slower, Faulty]

    with registered(Plugin()):
        yield


@pytest.mark.usefixtures("_plugin")
class TestThirdParties:
    @pytest.mark.parametrize("scale", [1e-4, 5000])
    def test_a_cdf_is_enough(self, fit, stays, rng, scale):
        lengths = stats.fisk(3).rvs(1500, random_state=rng)
        shape, _, unit = stats.fisk.fit(lengths, floc=0)
        result = fit(stays(scale * lengths))
        law, move = result.laws["a->b"], result.transitions["a->b"]
        assert law["dist"] == "test-loglogistic"
        assert (law["shape"], law["scale"]) == pytest.approx((shape, scale * unit), rel=1e-4)
        assert move["standard_errors"]["scale"] == pytest.approx(scale / math.sqrt(3 * 1500), rel=0.1)
        assert "RuntimeError: a slip" in move["excluded"]["test-faulty"]

    def test_each_item_of_a_list_is_a_parameter(self, fit, stays, rng):
        result = fit(stays(rng.exponential([1, 0.2], (5000, 2)).max(axis=1)), dist="test-slower")
        assert sorted(result.laws["a->b"]["rates"]) == pytest.approx([1, 5], rel=0.15)
        assert result.aic == pytest.approx(4 - 2 * result.loglik)

    def test_a_likelihood_without_a_maximum(self, fit, stays, rng):
        log = stays(rng.gamma(2, 1, 300))  # A Lomax law only nears the exponential, as its shape grows.
        assert "no maximum" in fit(log).transitions["a->b"]["excluded"]["test-lomax"]
        with pytest.raises(sojourn.InputError, match=r"a->b: .* no maximum"):
            fit(log, dist="test-lomax")

    def test_moments_are_matched_by_search(self):
        law = sojourn.match_moments(3, variance=27, dist="test-lomax")
        assert (law.shape, law.scale) == pytest.approx((3, 6), rel=1e-5)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"dist": "weibul"}, "Did you mean 'weibull'"),
        ({"dist": "triangular"}, "cannot be fitted"),
        ({"dist": "fixed"}, "a->b: .* differ in length"),
        ({"form": "races"}, "Did you mean 'race'"),
        ({"failed": "z"}, "--failed: the log has no state 'z'"),
        ({"failed": "b", "down": "B"}, "one status"),
        ({"bootstrap": -1}, "--bootstrap"),
    ],
)
def test_bad_requests(fit, stays, options, message):
    with pytest.raises(sojourn.InputError, match=message):
        fit(stays([1, 2, 4]), **options)


def test_logs_with_nothing_to_fit(fit, stays):
    with pytest.raises(sojourn.InputError, match="censored"):
        fit(stays([1, 2], censored=True))
    with pytest.raises(sojourn.InputError, match="length 0"):
        fit(stays([0, 0]))


def test_a_mixture_does_not_bring_a_wild_tail(fit, stays, rng):
    life = np.append(rng.lognormal(-3, 0.3, 100), rng.lognormal(5, 3, 300))
    log = stays(np.minimum(life, 300), censored=life > 300)
    result = fit(log)
    assert [part["dist"] for part in result.laws["a->b"]["components"]] == ["gamma", "gamma"]
    assert "beyond the longest stay" in result.transitions["a->b"]["excluded"]["mixture of two lognormal"]


def test_a_mean_beyond_the_data_is_warned_of_without_censoring(fit, stays):
    lengths = np.exp(4 * stats.norm.ppf((np.arange(50) + 0.5) / 50))
    result = fit(stays(lengths), dist="lognormal")
    sigma, longest = np.log(lengths).std(), lengths.max()
    z = math.log(longest) / sigma
    share = stats.norm.sf(z - sigma) - longest * stats.norm.sf(z) / math.exp(sigma**2 / 2)
    assert f"{100 * share:.0f} % of the mean stay lies beyond" in result.warnings[0]


def test_many_destinations_end_at_the_joint_maximum(fit, stays, rng):
    to = np.arange(150) % 5
    life, watched = np.where(to, rng.exponential(1 + to), rng.gamma(30, 0.1, 150)), rng.exponential(9, 150)
    t, censored = np.minimum(life, watched), life > watched
    result = fit(stays(t, to=to.astype(str), censored=censored), dist="exponential,gamma")
    assert result.laws["a->0"]["dist"] == "gamma"
    moves = [(result.laws[f"a->{k}"], result.transitions[f"a->{k}"]) for k in range(5)]
    assert all(
        np.isfinite(list(move["standard_errors"].values())).sum() == len(law) - 1 for law, move in moves
    )

    def loglik(stretches):
        ended, lasting = 0.0, 0.0
        for k, (law, move) in enumerate(moves):
            shape, mean = law.get("shape", 1), law.get("mean") or 1 / law["rate"]
            own = stats.gamma(shape, scale=stretches[k] * mean / shape)
            ended += np.log(move["probability"] * own.pdf(t[~censored & (to == k)])).sum()
            lasting += move["probability"] * own.sf(t[censored])
        return ended + np.log(lasting).sum()

    assert loglik(np.ones(5)) == pytest.approx(result.loglik, abs=1e-6)
    assert all(loglik(1 + step) < result.loglik for step in 1e-3 * np.vstack([np.eye(5), -np.eye(5)]))
