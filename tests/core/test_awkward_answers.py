"""Quantiles on flats and far out, widely linked models and pauses with an infinite density."""

import numpy as np
import pytest
from scipy import special, stats

import sojourn
from sojourn import Exponential, Model, State, States, Uniform
from sojourn_plugins.distributions import Gamma, Mixture

pytestmark = pytest.mark.filterwarnings("error")


def series(*laws):
    names = [*(f"s{k}" for k in range(len(laws))), "done"]
    return Model(States({names[k]: State(time=law, to=names[k + 1]) for k, law in enumerate(laws)}))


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
    leg = sojourn.loads("""
        format = 1
        route = ["leg"]
        [phases.leg]
        block = "road"
        duration = 8
        on_disruption = "resume"
        disruption_rate = 0.3
        recovery = { dist = "gamma", shape = 0.3, scale = 3 }
    """)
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
