import warnings

import numpy as np
import pytest

import sojourn


@pytest.fixture
def rng():
    return np.random.default_rng(2024)


@pytest.fixture
def stays():
    """A log of stays in the state `a`."""

    def log(lengths, to="b", censored=False):
        targets = np.where(censored, "censored", np.broadcast_to(to, len(lengths)))
        return {"from": ["a"] * len(lengths), "to": targets.tolist(), "duration": np.asarray(lengths, float)}

    return log


@pytest.fixture
def fit():
    """`sojourn.fit`, whose warnings the tests read from the result."""

    def quiet(*arguments, **options):
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", sojourn.SojournWarning)
            return sojourn.fit(*arguments, **options)

    return quiet
