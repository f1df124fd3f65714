"""Plugins with one deliberate fault each, and the check that must name it."""

import itertools
import math
import random
from unittest import SkipTest

import attrs
import numpy as np
import pytest

from sojourn import InputError, State, States, _registry
from sojourn.plugin import (
    Atoms,
    Block,
    ContinuousLaw,
    Law,
    LawLike,
    Passage,
    Positive,
    PositiveTime,
    Probability,
    Report,
    Solver,
    Transient,
)
from sojourn.testing import checks, conformance


def variant(base, **methods):
    return type(base.__name__, (base,), methods)


def failed(example):
    names = []
    for name, check in checks(example).items():
        try:
            check()
        except SkipTest:
            pass
        except AssertionError:
            names.append(name)
    return names


@attrs.frozen
class Rayleigh(Law):
    dist = "rayleigh"
    scale: PositiveTime

    def cdf(self, t):
        return -np.expm1(-((t / self.scale) ** 2) / 2)


@attrs.frozen
class Lomax(Law):
    dist = "lomax"
    shape: Positive

    def cdf(self, t):
        return 1 - (1 + t) ** -self.shape


@attrs.frozen
class Unchecked(Law):
    dist = "unchecked"
    rate: float

    def cdf(self, t):
        return -np.expm1(-self.rate * t)


@attrs.frozen
class Jumping(ContinuousLaw):
    dist = "jumping"

    def cdf(self, t):
        return 0.9 * -np.expm1(-t) + 0.1 * (t >= 1)


@attrs.frozen(eq=False)
class Unequal(Law):
    dist = "unequal"
    scale: PositiveTime
    cdf = Rayleigh.cdf


def rayleigh(**methods):
    return variant(Rayleigh, **methods)(2.0)


RIGHT = Rayleigh(2.0)
WRONG_LAWS = [
    ("cdf_is_monotone", rayleigh(cdf=lambda _, t: RIGHT.cdf(t) * (1 - 0.5 * np.exp(-9 * (t - 3) ** 2)))),
    ("cdf_is_monotone", rayleigh(cdf=lambda _, t: 0.999 * RIGHT.cdf(t))),
    ("takes_arrays_of_any_shape", rayleigh(sf=lambda _, t: RIGHT.sf(t).ravel())),
    ("sf_agrees_with_cdf", rayleigh(sf=lambda _, t: np.exp(-(t**2) / 8.0001))),
    ("support_agrees_with_cdf", rayleigh(support=lambda _: (0.0, 8.0))),
    ("atoms_agree_with_cdf", Jumping()),
    ("atoms_agree_with_cdf", rayleigh(atoms=lambda _: Atoms(np.ones(1), np.full(1, 0.001)))),
    ("density_agrees_with_cdf", rayleigh(pdf=lambda _, t: 1.001 * t / 4 * np.exp(-(t**2) / 8))),
    ("quantiles_agree_with_cdf", rayleigh(ppf=lambda _, p: 2 * np.sqrt(-2 * np.log(p)))),
    ("moments_agree_with_cdf", rayleigh(moment=lambda _, k: 1.0001 * 8 ** (k / 2) * math.gamma(1 + k / 2))),
    ("moments_agree_with_cdf", rayleigh(moment=lambda _, k: math.inf)),
    ("moments_agree_with_cdf", rayleigh(variance=lambda _: math.sqrt(8 - 2 * math.pi))),
    ("moments_agree_with_cdf", variant(Lomax, moment=lambda _, k: 2.0 if k == 1 else 1e30)(1.5)),
    ("transform_agrees_with_cdf", rayleigh(transform=lambda _, s: RIGHT.transform(s).conj())),
    ("transform_agrees_with_cdf", rayleigh(survival_transform=lambda _, s: 1 / (s + 1 / RIGHT.moment(1)))),
    ("samples_agree_with_cdf", rayleigh(sample=lambda _, rng, size: rng.rayleigh(2.05, size))),
    (
        "samples_agree_with_cdf",
        rayleigh(sample=lambda _, rng, size: np.random.default_rng().rayleigh(2, size)),
    ),
    ("guess_is_a_start_for_fitting", rayleigh(guess=classmethod(lambda _, mean, sd: {"scale": mean}))),
    ("refuses_bad_parameters", Unchecked(2.0)),
    ("pickles", Unequal(2.0)),
    ("survives_a_model_file", Unequal(2.0)),
    ("solves_in_a_race", rayleigh(sf=lambda _, t: np.exp(-(t**2) / 8.1))),
]


@attrs.frozen(kw_only=True)
class Customs(Block):
    block = "customs"
    queue: LawLike
    chance: Probability = 0.2

    def expand(self):
        queue = State(time=self.queue, to={"inspection": self.chance, "done": 1 - self.chance})
        return States({"queue": queue, "inspection": State(time=3, to="done")})


@attrs.frozen(kw_only=True)
class Careless(Block):
    block = "careless"
    lanes: int

    def expand(self):
        return States({"waiting": State(time=4 / max(1, self.lanes), to="done")})


def customs(expand):
    return variant(Customs, expand=expand)(queue=2.0, chance=0.3)


COUNTER = itertools.count(1)
WRONG_BLOCKS = [
    ("expands_the_same_each_time", customs(lambda _: States({"a": State(time=next(COUNTER), to="done")}))),
    ("expands_the_same_each_time", customs(lambda self: {"a": State(time=self.queue, to="done")})),
    ("can_be_done", customs(lambda self: States({"a": State(time=self.queue, to="a")}))),
    ("every_parameter_matters", customs(lambda self: States({"a": State(time=self.queue, to="done")}))),
    ("refuses_bad_parameters", Careless(lanes=2)),
]


class Borrowed(Solver):
    """A right solver for Markov curves, until `spoil` has been at its answer."""

    name = "borrowed"

    def refusal(self, process, question):
        if not isinstance(question, Transient):
            return "only state probabilities"
        return _registry.find("solver", "uniformization").refusal(process, question)

    def solve(self, process, question, settings):
        return self.spoil(_registry.find("solver", "uniformization").solve(process, question, settings))

    def spoil(self, answer):
        return answer


def spoiled(**changes):
    def spoil(_, answer):
        return attrs.evolve(
            answer, **{name: change(getattr(answer, name)) for name, change in changes.items()}
        )

    return variant(Borrowed, spoil=spoil)()


class ForgetsThePast(Solver):
    name = "forgets"

    def refusal(self, process, question):
        return None if isinstance(question, Passage) else "only passages"

    def solve(self, process, question, settings):
        return _registry.find("solver", "grid").solve(process, attrs.evolve(question, elapsed=0.0), settings)


WRONG_SOLVERS = [
    ("solves_or_refuses_markov_transient", spoiled(probabilities=lambda p: p * (1 - 1e-5))),
    ("solves_or_refuses_markov_transient", spoiled(probabilities=np.transpose)),
    ("solves_or_refuses_markov_transient", spoiled(error=lambda _: 0.1)),
    ("solves_or_refuses_markov_transient", spoiled(error=lambda _: math.nan)),
    ("solves_or_refuses_time_already_spent", ForgetsThePast()),
    ("solves_or_refuses_long_run", variant(Borrowed, refusal=lambda *_: True)()),
    ("one_seed_gives_one_answer", spoiled(probabilities=lambda p: p * (1 - 1e-9 * random.random()))),
    ("answers_some_problem", variant(Borrowed, refusal=lambda *_: "never")()),
    ("has_a_cost", variant(Borrowed, cost=lambda *_: math.nan)()),
]


def report(render, name="mine"):
    return variant(Report, name=name, render=lambda _, document: render(document))()


def refuse(_):
    raise InputError("no")


WRONG_REPORTS = [
    ("renders_every_part", report(lambda document: document.data)),
    ("renders_every_result", report(refuse)),
    ("shows_the_figures", report(lambda document: document.title)),
    ("shows_the_figures", report(lambda document: f"{next(iter(document.data['hours'].values())):.0f}")),
    ("tells_documents_apart", report(lambda _: b"%PDF")),
    (
        "takes_infinite_and_missing_values",
        report(lambda document: "x" * bool(document.data["hours"]["lorry"])),
    ),
    ("takes_any_letters", report(lambda document: document.title.encode("ascii", "replace"))),
    ("names_stay_text", report(lambda document: f"<h1>{document.title}</h1>")),
    ("names_stay_text", report(lambda document: f"name;{document.title}\n", name="csv2")),
    ("leaves_the_document_alone", report(lambda document: str(document.data.pop("count")))),
    ("is_repeatable", report(lambda _: str(next(COUNTER)))),
]
WRONG = [*WRONG_LAWS, *WRONG_BLOCKS, *WRONG_SOLVERS, *WRONG_REPORTS]


@pytest.mark.parametrize(("name", "example"), WRONG, ids=[name for name, _ in WRONG])
def test_a_fault_fails_its_check(name, example):
    with pytest.raises(AssertionError):
        checks(example)[name]()


@pytest.mark.parametrize(
    "example", [RIGHT, Lomax(1.5), Lomax(0.7), Customs(queue=2.0, chance=0.3), Borrowed()]
)
def test_without_the_fault_only_the_entry_point_is_missed(example):
    assert failed(example) == ["is_installed"]


def test_checks_leave_nothing_registered():
    checks(RIGHT)["survives_a_model_file"]()
    assert "rayleigh" not in _registry.available("distribution")


@pytest.mark.parametrize("examples", [(), (Rayleigh,), ("rayleigh",)])
def test_it_asks_for_instances(examples):
    with pytest.raises(TypeError):
        conformance(*examples)
