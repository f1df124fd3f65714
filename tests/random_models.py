"""Seeded random models of every kind of state and law, as the tables of a model file."""

import numpy as np

from sojourn._files import from_document


def law(rng, unit=1.0, depth=0):
    """With times that are multiples of 0.25, so that jumps and corners fall on times that are asked for."""
    mean = unit * 0.25 * int(rng.integers(1, 12))
    kinds = [
        lambda: mean,
        lambda: {"dist": "exponential", "mean": mean},
        lambda: {"dist": "gamma", "mean": mean, "shape": float(rng.choice([0.4, 0.8, 2.5, 30, 500]))},
        lambda: {"dist": "weibull", "scale": mean, "shape": float(rng.choice([0.6, 1.1, 4]))},
        lambda: {"dist": "lognormal", "mean": mean, "sd": mean * float(rng.choice([0.05, 0.5, 1.5]))},
        lambda: {"dist": "normal", "mean": mean, "sd": mean / 2},
        lambda: {"dist": "uniform", "low": mean * int(rng.integers(2)), "high": 2 * mean},
        lambda: {
            "dist": str(rng.choice(["triangular", "pert"])),
            "low": mean,
            "mode": 2 * mean,
            "high": 4 * mean,
        },
        lambda: {"dist": "empirical", "samples": (unit * 0.25 * rng.integers(1, 20, 7)).tolist()},
        lambda: {
            "dist": "mixture",
            "weights": [0.3, 0.7],
            "components": [law(rng, unit, 1), law(rng, unit, 1)],
        },
    ]
    chosen = kinds[rng.integers(len(kinds) - depth)]()
    return {**chosen, "shift": unit * 0.5} if isinstance(chosen, dict) and rng.random() < 0.2 else chosen


def state(rng, targets, unit=1.0):
    def branch():
        chosen = rng.choice(targets, 2, replace=False).tolist()
        return dict(zip(chosen, rng.dirichlet([2, 2]).tolist(), strict=True))

    rivals = rng.choice(targets, rng.integers(2, 4), replace=False).tolist()
    forms = [
        lambda: {"time": law(rng, unit), "to": branch()},
        lambda: {"to": {to: {"probability": p, "time": law(rng, unit)} for to, p in branch().items()}},
        lambda: {
            "time": law(rng, unit),
            "to_by_time": [{"until": 1.5 * unit, "to": branch()}, {"to": branch()}],
        },
        lambda: {"race": {to: law(rng, unit) for to in rivals}},
        lambda: {"race": {rivals[0]: law(rng, unit), rivals[1]: {"dist": "exponential", "mean": 4 * unit}}},
    ]
    return {"status": str(rng.choice(["up", "up", "down"])), **forms[rng.integers(len(forms))]()}


def states(seed, unit=1.0, exits=("done", "failed")):
    rng = np.random.default_rng(seed)
    names = [f"s{k}" for k in range(rng.integers(3, 6))]
    return {name: state(rng, [*names, *exits], unit) for name in names}


def model(seed, unit=1.0, exits=("done", "failed"), **keys):
    return from_document({"format": 1, "states": states(seed, unit, exits), **keys})
