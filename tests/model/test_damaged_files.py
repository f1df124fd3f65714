"""Seeded damage to model files gives a sound model or a clear refusal, and never anything else."""

import copy
import datetime
import math
import os
import random
import shutil
import tomllib
from pathlib import Path

import numpy as np
import pytest

import sojourn
from sojourn._files import example_names, example_text, from_document

pytestmark = pytest.mark.filterwarnings("ignore::sojourn.SojournWarning")

FROZEN = Path(__file__).parent / "format-1"
TEXTS = [*map(example_text, example_names()), *[(FROZEN / "every-key.toml").read_text("utf-8")] * 8]
SEEDS = range(int(os.environ.get("SOJOURN_DAMAGE_SEEDS", "4")))
ODD_VALUES = [
    *(0, 1, -1, 0.5, 2, 1e-320, 1e-200, 1e200, 1e308, 10**400, math.nan, math.inf, True),
    *("", " ", "a/b", "done", "failed", "1e999 y", "1e308 y", "0/s", "3 min", "09:00", "\0", "road", "gamma"),
    *([], [[]], [0], ["done"], [{}], {}, {"": {}}, {"dist": "fixed", "value": 0}, {"done": 1}),
    *(datetime.time(9), datetime.date(2020, 1, 1), datetime.datetime(2020, 1, 1)),
]


@pytest.fixture(autouse=True)
def beside_the_included_file(tmp_path, monkeypatch):
    shutil.copy(FROZEN / "included.toml", tmp_path)
    monkeypatch.chdir(tmp_path)


def check(read, source):
    """Whether the source was taken."""
    try:
        model = read(source)
        process = model.process
    except sojourn.InputError as refusal:
        said = (refusal.cause, refusal.fix)
    else:
        for each in (process, *(later for _, later in process.periods)):
            _, outcomes = np.unique([each.source, each.outcome], axis=1, return_inverse=True)
            assert np.allclose(np.bincount(outcomes.ravel(), each.share), 1)
        assert sojourn.loads(model.dumps()) == model
        assert all(map(math.isfinite, model.parameters().values()))
        return True
    assert all(said), said
    return False


def places(value):
    for key in value if isinstance(value, dict) else range(len(value)) if isinstance(value, list) else ():
        yield value, key
        yield from places(value[key])


@pytest.mark.parametrize("seed", SEEDS)
def test_damaged_values(seed):
    rng, taken = random.Random(seed), []
    for _ in range(150):
        document = tomllib.loads(rng.choice(TEXTS))
        for _ in range(rng.choice([1, 1, 2])):
            everywhere = list(places(document))
            (holder, key), (other, other_key) = rng.choices(everywhere, k=2)
            match rng.randrange(6):
                case 0:
                    del holder[key]
                case 1:
                    holder[key] = copy.deepcopy(other[other_key])
                case 2 if isinstance(holder, dict):
                    holder[str(other_key)] = copy.deepcopy(rng.choice([other[other_key], holder[key]]))
                case _:
                    holder[key] = copy.deepcopy(rng.choice(ODD_VALUES))
        taken.append(check(from_document, document))
    assert set(taken) == {True, False}


@pytest.mark.parametrize("seed", SEEDS)
def test_damaged_bytes(seed):
    rng, path, taken = random.Random(seed), Path("model.toml"), []
    for _ in range(100):
        data = rng.choice(TEXTS).encode(rng.choice(["utf-8", "utf-8", "utf-16"]))
        at, other = rng.randrange(len(data)), rng.randrange(len(data))
        insert = rng.choice(
            [b"", rng.randbytes(1), bytes([rng.choice(b'[]{}"=.,\n#0-')]), data[other : other + 40]]
        )
        path.write_bytes(data[:at] + insert + data[at + rng.choice([0, 1, 2, 30, len(data)]) :])
        taken.append(check(sojourn.load, path))
    assert set(taken) == {True, False}


@pytest.mark.parametrize("seed", SEEDS)
def test_damaged_settings(seed):
    rng, taken = random.Random(seed), []
    models = [sojourn.loads(text) for text in dict.fromkeys(TEXTS)]
    words = ["0", "on", "to", "race", "done", "dist", "block", "blocks", "start", "set", "route", "periods"]
    words += ["status", "shift", "unit", "mean", "ends"]
    for _ in range(150):
        model = rng.choice([*models, *models[-1:] * 8])
        keys = rng.choice(list(model.parameters())).split("/")
        path = "/".join(
            keys[: rng.randint(0, len(keys) + 2)] + rng.choices(words, k=rng.choice([0, 0, 1, 2]))
        )
        taken.append(check(model.with_values, {path: rng.choice(ODD_VALUES)}))
    assert set(taken) == {True, False}
