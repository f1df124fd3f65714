import numpy as np
import pytest

import sojourn
from sojourn import _registry
from sojourn.plugin import as_law
from sojourn.testing import conformance

LAWS = [
    {"dist": "fixed", "value": 6.5},
    {"dist": "exponential", "rate": "0.2/d"},
    {"dist": "gamma", "shape": 0.4, "scale": 3},
    {"dist": "gamma", "shape": 665, "mean": 3.6},
    {"dist": "erlang", "shape": 3, "rate": 2},
    {"dist": "weibull", "shape": 1.1, "coefficient": 0.105},
    {"dist": "lognormal", "mu": 1, "sigma": 1.2},
    {"dist": "normal", "mean": 2, "sd": 1.5},
    {"dist": "uniform", "low": 1, "high": 4},
    {"dist": "triangular", "low": 1, "mode": 2, "high": 6},
    {"dist": "pert", "low": 1, "mode": 2, "high": 6},
    {"dist": "empirical", "samples": np.random.default_rng(0).gamma(2, 3, 40).round(1).tolist()},
    {"dist": "mixture", "weights": [0.3, 0.7], "components": [2, {"dist": "gamma", "mean": 9, "sd": 1}]},
    {"dist": "scipy", "name": "lomax", "c": 2.5, "scale": 4},
]
LEG = {"duration": {"dist": "gamma", "mean": 6, "sd": 1}, "failure_rate": 1e-3, "disruption_rate": 0.05}
BLOCKS = [
    sojourn.Road(**LEG, recovery=1.5, disrupted_failure_rate=0.01),
    sojourn.Ferry(duration=11.2, departures=["09:00", "21:00"], cancellation_probability=0.1),
    sojourn.Rail(**LEG, recovery="90 min", on_disruption="resume", headway=4),
    sojourn.Air(duration=2, headway=12, cutoff=1, cancellation_probability=0.02),
    sojourn.Terminal(standby=1, transshipment=2, repair=8, transshipment_failure_probability=0.04),
    sojourn.Repair(duration=48),
]

test_distribution = conformance(*map(as_law, LAWS))
test_block = conformance(*BLOCKS)


def built_in(kind):
    offers = _registry.registry().offers.values()
    return {offer.name: offer.item for offer in offers if (offer.kind, offer.package) == (kind, "sojourn")}


test_solver = conformance(*built_in("solver").values())
test_report = conformance(*built_in("report").values())


@pytest.mark.parametrize(
    ("kind", "names"),
    [("distribution", {law["dist"] for law in LAWS}), ("block", {block.block for block in BLOCKS})],
)
def test_no_built_in_is_left_out(kind, names):
    assert built_in(kind).keys() == names


def test_every_built_in_loads():
    assert _registry.registry().problems == []
