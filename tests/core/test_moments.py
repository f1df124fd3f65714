"""Probabilities, moments and limits against closed forms and quadrature, to 1e-9 relative."""

import math

import attrs
import numpy as np
import pytest
from scipy import integrate, special, stats

from sojourn import Exponential, InputError, Law, Model, Road, Route, State, States, Uniform
from sojourn_plugins.distributions import Empirical, Gamma, Lognormal, Weibull

pytestmark = pytest.mark.filterwarnings("error", "ignore:.*cannot be reached")


def close(value, rel=1e-9):
    return pytest.approx(value, rel=rel, abs=0)


def race(**clocks):
    return Model(States({"run": State(race=clocks), **{name: State() for name in clocks}}))


def single(law):
    return Model(States({"run": State(time=law, to="done")}))


@attrs.frozen
class OnlyCdf(Law):
    function: object

    def cdf(self, t):
        return self.function(t)


@pytest.mark.parametrize("shape", [0.3, 1.7, 12])
@pytest.mark.parametrize("ratio", [1, 1e-9, 1e18])
def test_weibull_clocks_of_one_shape_share_one_law(shape, ratio):
    model = race(a=Weibull(shape=shape, coefficient=1), b=Weibull(shape=shape, coefficient=ratio))
    result = model.passage("a", moments=4)
    scale = (1 + ratio) ** (-1 / shape)
    assert result.probability == close(1 / (1 + ratio))
    assert result.moments == close([scale**k * math.gamma(1 + k / shape) for k in (1, 2, 3, 4)])


@pytest.mark.parametrize("rate", [1e-15, 1e-3, 0.7, 300])
@pytest.mark.parametrize("winner", ["a", "b"])
def test_a_lognormal_clock_against_an_exponential(rate, winner):
    def density(z, power):
        t = math.exp(0.5 * z)
        own = (
            math.exp(-z * z / 2) / math.sqrt(2 * math.pi)
            if winner == "a"
            else rate * 0.5 * t * special.ndtr(-z)
        )
        return t**power * own * math.exp(-rate * t)

    parts = [
        integrate.quad(density, -100, 14, (k,), epsabs=0, epsrel=1e-12, points=range(-20, 9, 4))[0]
        for k in range(3)
    ]
    result = race(a=Lognormal(mu=0, sigma=0.5), b=Exponential(rate=rate)).passage(winner)
    assert result.probability == close(parts[0])
    assert result.moments == close([parts[1] / parts[0], parts[2] / parts[0]])


def test_three_general_clocks():
    laws = {"a": stats.gamma(2.5, scale=2), "b": stats.triang(0.3, 1, 9), "c": stats.weibull_min(0.7, 2, 8)}
    model = race(**laws)
    for name, law in laws.items():

        def density(t, power, name=name, law=law):
            return (
                t**power * law.pdf(t) * math.prod(other.sf(t) for key, other in laws.items() if key != name)
            )

        chance, first = (
            sum(
                integrate.quad(density, a, b, (k,), epsabs=0, epsrel=1e-11)[0]
                for a, b in [(0, 1), (1, 2), (2, 3.7), (3.7, 10)]
            )
            for k in (0, 1)
        )
        result = model.passage(name)
        assert (result.probability, result.mean) == close((chance, first / chance))


def test_a_tie_goes_to_the_clock_listed_first():
    assert race(a=2, b=2).passage("a").probability == 1
    assert race(b=2, a=2).passage("a").probability == 0
    assert race(a=Empirical([1, 2, 3]), b=Empirical([2, 3])).passage("a").probability == close(5 / 6)
    assert race(a=0, b=0, c=Exponential(rate=1)).passage("a").probability == 1


def test_a_stay_exactly_at_a_limit_belongs_to_the_earlier_branch():
    state = State(time=Empirical([1, 2, 3, 4]), to_by_time=[{"until": 2, "to": "done"}, {"to": "failed"}])
    result = Model(States({"run": state})).passage("done")
    assert (result.probability, result.mean) == (0.5, 1.5)


def test_a_branch_that_is_any_function_of_the_stay():
    chances = {"done": lambda t: np.exp(-t), "failed": lambda t: -np.expm1(-t)}
    result = Model(States({"run": State(time=Gamma(shape=3, rate=2), to_by_time=chances)})).passage("done")
    assert (result.probability, result.mean, result.sd) == close(((2 / 3) ** 3, 1, 3**-0.5))


def test_a_kernel_with_a_jump():
    kernel = {
        "done": lambda t: np.exp(-0.5) * (t >= 5),
        "failed": lambda t: -np.expm1(-0.1 * np.minimum(t, 5)),
    }
    result = Model(States({"run": State(kernel=kernel)})).passage("done", times=[5 - 1e-9, 5])
    assert (result.mean, *result.cdf) == pytest.approx((5, 0, math.exp(-0.5)), abs=1e-12)


@pytest.mark.parametrize(
    "frozen",
    [
        stats.gamma(0.3),
        stats.gamma(665),
        stats.weibull_min(0.5),
        stats.triang(0.2, 1, 5),
        stats.lognorm(0.8),
        stats.fisk(5),
    ],
    ids=lambda frozen: frozen.dist.name,
)
def test_a_law_that_gives_only_its_cdf(frozen):
    levels = [0.001, 0.5, 0.99]
    result = single(OnlyCdf(frozen.cdf)).passage("done", quantiles=levels)
    assert (result.mean, result.sd) == close((frozen.mean(), frozen.std()))
    assert list(result.quantiles.values()) == close(frozen.ppf(levels), rel=1e-5)


@pytest.mark.parametrize("wrap", [lambda law: law, lambda law: OnlyCdf(law.cdf)], ids=["scipy", "cdf only"])
@pytest.mark.parametrize(
    ("index", "mean", "sd"), [(0.8, math.inf, math.inf), (1, math.inf, math.inf), (2, 1, math.inf)]
)
def test_infinite_moments_are_infinite(wrap, index, mean, sd):
    result = single(wrap(stats.lomax(index))).passage("done")
    assert (result.mean, result.sd) == close((mean, sd))


def test_a_race_of_two_endless_tails_has_a_mean():
    result = race(a=stats.lomax(0.8), b=stats.lomax(0.9)).passage(["a", "b"])
    assert (result.mean, result.sd) == close((1 / 0.7, math.inf))


def test_an_endless_stay_off_the_way_leaves_the_mean_finite():
    states = {
        "run": State(time=2, to={"done": 0.5, "lost": 0.5}),
        "lost": State(time=stats.levy(), to="failed"),
    }
    result = Model(States(states)).passage("done")
    assert (result.probability, result.mean, result.sd) == (0.5, 2, 0)


def test_an_endless_stay_takes_all_of_the_long_run():
    states = {"up": State(time=1, to="down"), "down": State(time=stats.levy(), to="up", status="down")}
    assert Model(States(states)).steady().probabilities == {"up": 0, "down": 1}


def test_a_tiny_spread_keeps_its_digits():
    legs = {name: Road(duration=Uniform(1e6, 1e6 + 1e-3)) for name in "abc"}
    width = 1e6 + 1e-3 - 1e6
    assert Model(Route(legs)).passage("done").sd == close(width / 2)


def ladder(size, up, down):
    def clocks(k):
        moves = {k + 1: up, k - 1: down}
        return {str(to): Exponential(rate=rate) for to, rate in moves.items() if 0 <= to < size}

    return Model(States({str(k): State(race=clocks(k)) for k in range(size)}))


@pytest.mark.parametrize(("size", "up"), [(6, 1e-18), (400, 0.5), (3000, 1.0)])
def test_a_birth_and_death_ladder(size, up):
    model = ladder(size, up, 1.0)
    weights = up ** np.arange(size)
    assert list(model.steady().probabilities.values()) == close(weights / weights.sum())
    climb = sum(weights[: k + 1].sum() / weights[k + 1] for k in range(size - 1))
    assert model.passage(str(size - 1)).mean == close(climb)


def test_a_start_that_is_rarer_than_floating_point_can_hold():
    assert ladder(1500, 2.0, 1.0).steady().probabilities["1499"] == close(0.5)


def test_visits_and_time_of_a_leg_that_restarts():
    model = Model(Route({"leg": Road(duration=4, disruption_rate=0.25, recovery=3)}))
    result = model.visits("done")
    assert result.visits["leg/moving"] == close(math.e)
    assert result.time_spent["leg/disrupted"] == close(3 * (math.e - 1))
    assert result.phase_time["leg"] == close(7 * (math.e - 1))
    assert result.phase_visits["leg"] == 1
    assert model.passages("done").mean["leg/disrupted"] == close(3 + 7 * (math.e - 1))


def test_a_destination_that_is_never_reached():
    result = race(a=1, b=2).passage("b", times=[5], quantiles=0.5)
    assert (result.probability, *result.cdf) == (0, 0)
    assert np.isnan([result.mean, result.sd, result.quantiles["0.5"]]).all()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"to": "dome"}, "Did you mean 'done'"),
        ({"to": "done", "avoid": "done"}, "also the destination"),
        ({"to": "done", "times": [-1]}, "negative"),
        ({"to": "done", "quantiles": [1]}, "no quantile"),
        ({"to": "done", "tolerance": 0}, "tolerance"),
        ({"to": "done", "elapsed": 7}, "cannot last"),
        ({"to": "done", "solver": "uniformization"}, "cannot answer"),
    ],
)
def test_bad_questions_are_refused(arguments, message):
    with pytest.raises(InputError, match=message):
        single(7).passage(**arguments)


@pytest.mark.parametrize(
    ("cdf", "message"), [(lambda t: 0.9 * -np.expm1(-t), "reaches only 0.9"), (np.sin, "never falls")]
)
def test_a_function_that_is_no_cdf_is_refused(cdf, message):
    with pytest.raises(InputError, match=message):
        single(OnlyCdf(cdf)).passage("done")
