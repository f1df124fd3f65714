"""Quantiles on flats and far out, widely linked models and pauses with an infinite density."""

import numpy as np
import pytest
from scipy import signal, special, stats

import sojourn
from sojourn import Exponential, Model, Road, Route, State, States, Uniform
from sojourn._kernels.races import race_kernel
from sojourn_plugins.distributions import Empirical, Gamma, Lognormal, Mixture, Weibull

pytestmark = pytest.mark.filterwarnings("error")


def series(*laws):
    names = [*(f"s{k}" for k in range(len(laws))), "done"]
    return Model(States({names[k]: State(time=law, to=names[k + 1]) for k, law in enumerate(laws)}))


def resumed(**keys):
    return Model(Route({"leg": Road(on_disruption="resume", **keys)}))


@pytest.mark.parametrize("level", [0.5, 0.95])
def test_a_quantile_on_a_flat_is_where_the_flat_begins(level):
    """The CDF stays at the level from 3 to 10."""
    model = series(Uniform(0, 1), Mixture([level, 1 - level], [Uniform(1, 2), Uniform(10, 12)]))
    assert 2.999 < model.passage("done", quantiles=level).quantiles[str(level)] <= 3
    live = model.arrivals([("s0", 0.0), ("s0", 0.5)], quantiles=level).quantiles[str(level)]
    assert live == pytest.approx([3, 2.5], abs=2e-3)


def test_a_quantile_far_out():
    level = 1 - 1e-10
    found = series(*[Gamma(shape=4, scale=1)] * 3).passage("done", quantiles=level).quantiles[repr(level)]
    assert found == pytest.approx(special.gammaincinv(12, level), rel=2e-5)


def test_randomly_linked_states():
    """Every stay has the same law and the same chance of being the last."""
    rng, count, law = np.random.default_rng(1), 400, Gamma(shape=2.5, scale=1)
    links = [
        dict.fromkeys((f"s{k}" for k in rng.choice(count, 4, replace=False)), 0.225) for _ in range(count)
    ]
    states = {f"s{k}": State(time=law, to={"done": 0.1, **to}) for k, to in enumerate(links)}
    model = Model(States(states, start=dict.fromkeys(states, 1 / count)))
    result, stays = model.passage("done", times=[10, 50], solver="inversion"), np.arange(1, 400)[:, None]
    exact = (0.1 * 0.9 ** (stays - 1) * special.gammainc(2.5 * stays, [10, 50])).sum(axis=0)
    assert np.abs(result.cdf - exact).max() <= result.error <= 1e-6


def test_pauses_with_an_infinite_density_at_the_end_of_a_resumed_leg():
    leg = resumed(duration=8, disruption_rate=0.3, recovery=Gamma(shape=0.3, scale=3))
    times, pauses = np.array([8, 8.000001, 9]), np.arange(1, 60)[:, None]
    later = stats.poisson(2.4).pmf(pauses) * special.gammainc(0.3 * pauses, (times - 8) / 3)
    result = leg.passage("done", times=times)
    assert np.abs(result.cdf - np.exp(-2.4) - later.sum(axis=0)).max() <= result.error <= 1e-6
    assert "first disruption" in leg.passage("done", start="leg/disrupted").remark


def test_a_trip_pays_the_prices_of_each_period():
    model = sojourn.loads("""
        format = 1
        repeat = true
        [states.a]
        time = { dist = "exponential", rate = 0.2 }
        to = { b = 0.5, lost = 0.5 }
        cost_rate = 3
        [states.b]
        time = { dist = "exponential", rate = 1 }
        to = "done"
        entry_cost = 7
        [states.lost]
        cost_rate = 1
        [[periods]]
        from = 4
        set."a/cost_rate" = 10
        set."b/entry_cost" = 1
    """)
    late = np.exp(-0.8)
    exact = (1 - late) * (3 * 5 + 7 / 2) + late * (10 * 5 + 1 / 2)
    assert model.visits("done").costs["cost"] == pytest.approx(exact, rel=1e-8)


def test_a_shifted_exponential_in_a_race():
    model = Model(
        States({"a": State(race={"done": Exponential(rate=2).shifted(3), "failed": Exponential(rate=0.5)})})
    )
    result, lost = model.passage("done"), model.passage("failed")
    assert result.probability == pytest.approx(0.8 * np.exp(-1.5), rel=1e-14)
    assert (result.mean, result.sd) == pytest.approx((3.4, 0.4), rel=1e-14)
    assert lost.mean == pytest.approx(2 - 3.4 * result.probability / lost.probability, rel=1e-13)


def test_times_in_nanoseconds():
    hours = np.array([1, 2], "timedelta64[h]").astype("timedelta64[ns]")
    assert series(1.5).passage("done", times=hours).cdf.tolist() == [0, 1]


def test_an_overflowing_time_and_an_unknown_executor_are_refused():
    with pytest.raises(sojourn.InputError, match="too large"):
        series(1e200).passage("done")
    with pytest.raises(sojourn.InputError, match="executor"):
        series(1).passage("done", executor="nowhere")


def test_the_steps_of_a_leg_that_is_never_undisturbed():
    """exp(−1000), the chance of no pause, is 0 in floating point."""
    result = resumed(duration=200, disruption_rate=5, recovery=1).passage("done", times=[1200, 1210.5])
    assert np.abs(result.cdf - stats.poisson(1000).cdf([1000, 1010])).max() <= result.error <= 1e-6


def test_a_resumed_leg_on_the_corners_of_its_fixed_pauses():
    """After n whole pauses it moves if it has met just n disruptions in the time that they leave."""
    times, pauses = np.array([1.5, 3, 8, 9.5, 11]), np.arange(8)[:, None]
    moved = times - 1.5 * pauses
    exact = (stats.poisson.pmf(pauses, 0.9 * np.maximum(moved, 0)) * (moved >= 0) * (moved < 8)).sum(axis=0)
    result = resumed(duration=8, disruption_rate=0.9, recovery=1.5).transient(times, tolerance=1e-8)
    assert np.abs(result.probabilities["leg/moving"] - exact).max() <= result.error <= 1e-8


def test_two_fixed_loops_after_thousands_of_turns():
    """In hundredths of an hour, the entries to `a` follow a plain recursion."""
    model = Model(
        States(
            {
                "a": State(time=1.3, to={"b": 0.5, "c": 0.5}),
                "b": State(time=3.17, to="a"),
                "c": State(time=0.57, to="a"),
            }
        )
    )
    recursion = np.zeros(448)
    recursion[[0, 187, 447]] = 1, -0.5, -0.5
    entries = signal.lfilter([1], recursion, np.eye(1, 400_001)[0])
    result = model.transient([4000])
    assert abs(result.probabilities["a"][0] - entries[-130:].sum()) <= result.error <= 1e-8


def test_a_rare_failure_between_fixed_services():
    """Each turn of 21 h fails with the same chance, during its first 20 h."""
    run = State(race={"failed": Weibull(shape=3, scale=900), "service": 20})
    result = Model(States({"run": run, "service": State(time=1, to="run")})).passage(
        "failed", quantiles=[0.5, 0.95]
    )
    turns, rest = np.divmod(list(result.quantiles.values()), 21)
    reached = -np.expm1(-turns * (20 / 900) ** 3 - (np.minimum(rest, 20) / 900) ** 3)
    assert np.abs(reached - [0.5, 0.95]).max() <= 2 * result.error <= 2e-6


def test_a_resumed_leg_of_recorded_durations_and_pauses():
    """Both are whole hundredths, so Panjer's recursion gives the pauses of each duration."""
    hundredths = np.random.default_rng(1).integers(100, 400, (2, 500))
    pause = np.bincount(hundredths[1], minlength=601) / 500
    expected, chances = 0.003 * hundredths[0], np.zeros((601, 500))
    chances[0] = np.exp(-expected)
    for k in range(1, 601):
        chances[k] = expected / k * ((np.arange(1, k + 1) * pause[1 : k + 1]) @ chances[k - 1 :: -1])
    exact = chances.cumsum(axis=0)[600 - hundredths[0], np.arange(500)].mean()
    duration, recovery = (Empirical(each / 100) for each in hundredths)
    result = resumed(duration=duration, disruption_rate=0.3, recovery=recovery).passage("done", times=[0, 6])
    assert np.abs(result.cdf - [0, exact]).max() <= result.error <= 1e-6


@pytest.mark.parametrize("limit", [3, 5, 7])
def test_the_mean_of_a_very_rare_win(limit):
    model = Model(States({"a": State(race={"done": Gamma(shape=400, mean=10), "failed": limit})}))
    chance, weighted = special.gammainc([400, 401], 40 * limit)
    result = model.passage("done")
    assert (result.probability / chance, result.mean) == pytest.approx((1, 10 * weighted / chance), rel=1e-9)


def test_a_cdf_that_overflows_long_after_its_end():
    """SciPy's formula gives 0 at 1e128."""
    law = stats.mielke(2, 2.4)
    assert series(law).passage("done", times=3).cdf == pytest.approx(
        [9 / (1 + 3**2.4) ** (2 / 2.4)], abs=1e-6
    )


def test_fixed_pauses_after_a_bounded_duration():
    """The integral of a Poisson chance over its mean is a gamma CDF."""
    times, pauses = np.array([11, 12, 21, 22]), np.arange(60)[:, None]
    reached = special.gammainc(pauses + 1, 0.1 * np.clip(times - pauses, 10, 20)) - special.gammainc(
        pauses + 1, 1
    )
    leg = resumed(duration=Uniform(10, 20), disruption_rate=0.1, recovery=1)
    result = leg.passage("done", times=times, tolerance=1e-9)
    assert np.abs(result.cdf - reached.sum(axis=0)).max() <= result.error <= 1e-9


def test_the_transform_of_a_narrow_winner_at_high_frequencies():
    """Beating an exponential clock only shifts the law's transform, which is nil this far out."""
    winner = race_kernel((Lognormal(mean=5.1, sd=0.255), Exponential(rate=0.05))).laws[0]
    for first in (100, 600, 5000):
        s = 0.2 + 1j * np.linspace(first, 2 * first, 64)
        assert np.abs(1 - s * winner.survival_transform(s)).max() < 1e-10
