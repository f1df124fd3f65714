"""Checks of a distribution. The CDF is taken as its definition, and all else must agree with it."""

from __future__ import annotations

import math

import numpy as np

from sojourn._blocks import State, States
from sojourn._files import law_table
from sojourn._laws.base import Law
from sojourn._laws.reading import as_law
from sojourn._laws.simple import Exponential, Uniform
from sojourn._model import Model
from sojourn.testing._expect import by_name, expect, expect_close
from sojourn.testing._reference import TAIL, quantiles, reference, refined
from sojourn.testing._values import expect_refusals, expect_same_from_file, pickles

_INSTANT = 1e-12
"""Relative to a time: wider than the rounding that laws allow for at a jump."""


def cdf_is_monotone(law: Law) -> None:
    """It rises from 0 or more to 1."""
    grid = reference(law)
    times = np.unique([*grid.edges, *grid.rule()[0].ravel(), 2 * grid.edges[-1]])
    with np.errstate(all="ignore"):
        values = law.cdf(times)
    expect_close("cdf", values, np.clip(np.nan_to_num(values), 0, 1), 1e-14, times)
    expect_close("cdf falls: its value", values, np.maximum.accumulate(values), 1e-13, times)
    expect_close("cdf does not reach 1: its value", values[-1:], [1.0], 1e-9, times[-1:])


def takes_arrays_of_any_shape(law: Law) -> None:
    levels = np.array([[0.1, 0.3, 0.5], [0.9, 0.7, 0.2]])
    times = quantiles(law, levels.ravel()).reshape(2, 3)
    for name in ("cdf", "sf", "pdf", "logsf", "logpdf", "ppf"):
        method, original = getattr(law, name), levels if name == "ppf" else times
        given = original.copy()
        values = method(given)
        expect(np.array_equal(given, original), f"{name} changes its argument")
        singly = np.array([method(np.array([x]))[0] for x in original.ravel()]).reshape(2, 3)
        expect_close(f"{name} of a 2 × 3 array", values, singly, 1e-9 * np.abs(np.nan_to_num(singly)))
        expect(np.shape(method(np.empty(0))) == (0,), f"{name} of an empty array is not empty")


def sf_agrees_with_cdf(law: Law) -> None:
    times = reference(law).edges
    expect_close("sf", law.sf(times), 1 - law.cdf(times), 1e-9, times)
    expect_close("exp(logsf)", np.exp(law.logsf(times)), 1 - law.cdf(times), 1e-9, times)


def support_agrees_with_cdf(law: Law) -> None:
    low, high = law.support()
    expect(0 <= low <= high, f"the support ({low:g}, {high:g}) is no range of times")
    if low > 0:
        expect_close("cdf below the support", law.cdf(np.array([low * (1 - _INSTANT)])), [0.0], 1e-14)
    if high < math.inf:
        expect_close("cdf at the end of the support", law.cdf(np.array([high])), [1.0], 1e-12)


def atoms_agree_with_cdf(law: Law) -> None:
    atoms = law.atoms()
    times = np.unique([*atoms.times, *reference(law).edges])

    def rise(width: float) -> np.ndarray:
        return law.cdf(times * (1 + width)) - np.where(times > 0, law.cdf(times * (1 - width)), 0.0)

    # Beside an infinite density the CDF is steep too, but rises less in less time.
    jumps = np.where(rise(_INSTANT) > 0.9 * rise(1000 * _INSTANT), rise(_INSTANT), 0.0)
    declared = atoms.up_to(times * (1 + _INSTANT)) - np.where(
        times > 0, atoms.up_to(times * (1 - _INSTANT)), 0
    )
    expect_close(
        "the weight of atoms()", declared, jumps, 1e-7 + rise(1000 * _INSTANT) - rise(_INSTANT), times
    )


def density_agrees_with_cdf(law: Law) -> None:
    grid = refined(law)
    times, weights = grid.rule()
    first, last = quantiles(law, np.array([1e-3, 1 - 1e-3]))
    starts, ends = grid.edges[:-1], grid.edges[1:]
    kept = (starts >= max(first, 1e-100)) & (ends <= last) & (ends - starts > 1e-7 * ends)
    rise = np.diff(law.cdf(grid.edges) - law.atoms().up_to(grid.edges))[kept]
    density = law.pdf(times[kept])
    allowed = 1e-7 + 2e-3 * np.abs(rise)
    expect_close("the area under pdf", (density * weights[kept]).sum(axis=1), rise, allowed, ends[kept])
    expect_close("the whole area under pdf", (density * weights[kept]).sum(), rise.sum(), 2e-5)
    expect_close(
        "exp(logpdf)", np.exp(law.logpdf(times[kept])), density, 1e-8 * density + 1e-300, times[kept]
    )


def quantiles_agree_with_cdf(law: Law) -> None:
    levels = np.array([1e-6, 1e-3, *np.linspace(0.0123, 0.9876, 40), 1 - 1e-3, 1 - 1e-6])
    times = law.ppf(levels)
    before = np.where(times > 0, law.cdf(times * (1 - 1e-9)), 0.0)
    reached = np.clip(levels, before, law.cdf(times * (1 + 1e-9)))
    expect_close("cdf(ppf(p))", reached, levels, 1e-9, levels)


def moments_agree_with_cdf(law: Law) -> None:
    grid = refined(law)
    times, weights = grid.rule()
    end = grid.edges[-1]
    survival = 1 - law.cdf(times)
    tail = 1 - law.cdf(end / np.array([1.0, 4.0, 16.0]))
    # The tail falls like t^−index. Where the index is steady, the rest of the integral follows from it.
    index, earlier = np.diff(np.log(tail)) / math.log(4) if tail[0] > TAIL / 2 else (math.inf, 0.0)
    steady = abs(index - earlier) < 1e-3 * earlier
    for order in (1, 2, 3):
        given = law.moment(order)
        seen = float((order * times ** (order - 1) * survival * weights).sum())
        rest = order * end**order * tail[0] / (index - order) if index > order * 1.001 else math.inf
        if steady and index < order * 1.0001:
            expect(given == math.inf, f"moment({order}) is {given:g}, but the tail makes it infinite")
        elif math.isinf(rest):
            expect(given >= seen * (1 - 1e-4), f"moment({order}) is {given:g}, but is at least {seen:g}")
        else:
            doubt = 1e-6 * seen + 1e-15 * end**order + rest * (0.05 if steady else 1.0)
            expect_close(f"moment({order})", given, seen + rest, doubt)
    second = law.moment(2)
    spread = second - law.moment(1) ** 2 if second < math.inf else math.inf
    expect_close("variance()", law.variance(), spread, 1e-8 * second)


def transform_agrees_with_cdf(law: Law) -> None:
    grid = refined(law)
    s = np.array([1e-9, 1e-3 + 2e-3j, 0.1, 1, 30, 0.5 + 1j, 0.5 - 1j, 0.2 + 7j, 1 + 40j]) / grid.typical
    right = np.empty_like(s)
    for number, z in enumerate(s):
        times, weights = grid.rule(np.arange(0, min(36 / z.real, grid.edges[-1]), 2 / abs(z)))
        right[number] = (np.exp(-z * times) * (1 - law.cdf(times)) * weights).sum()
    doubt = 1e-7 * np.abs(right) + np.minimum(10 * TAIL / s.real, 100 * TAIL * grid.edges[-1])
    expect_close("transform", law.transform(s), 1 - s * right, 1e-7, s)
    expect_close(
        "survival_transform", law.survival_transform(s), right, doubt + 1e-8 / np.abs(s).clip(s[3].real), s
    )


def samples_agree_with_cdf(law: Law) -> None:
    size = 100_000
    samples = law.sample(np.random.default_rng(1), size)
    expect(np.shape(samples) == (size,), f"sample gives the shape {np.shape(samples)}, not {(size,)}")
    expect((np.isfinite(samples) & (samples >= 0)).all(), "a sample is negative or not finite")
    first, again = (law.sample(np.random.default_rng(2), 50) for _ in range(2))
    expect(np.array_equal(first, again), "one seed gives different samples: draw only from `rng`")
    times = reference(law).edges * (1 + _INSTANT)
    share = np.searchsorted(np.sort(samples), times, side="right") / size
    # Dvoretzky–Kiefer–Wolfowitz: a right sampler is further off once in a million seeds.
    expect_close("the share of samples", share, law.cdf(times), math.sqrt(math.log(2e6) / 2 / size), times)


def guess_is_a_start_for_fitting(law: Law) -> None:
    for mean, sd in ((5.0, 1.0), (0.02, 0.05), (3e4, 3e4)):
        start = type(law).guess(mean, sd)
        if start is not None:
            expect(isinstance(start, type(law)), f"guess gives {start!r}, which is no {type(law).__name__}")
            cdf_is_monotone(start)


def refuses_bad_parameters(law: Law) -> None:
    """Each bad value raises InputError, or else still gives a proper law."""
    table = law_table(law)
    expect_refusals(table if isinstance(table, dict) else {"dist": "fixed", "value": table}, _proper)


def _proper(table: object) -> None:
    cdf_is_monotone(as_law(table).in_unit("h"))


def survives_a_model_file(law: Law) -> None:
    expect_same_from_file(_race(law, Exponential(rate=1.0)))


def solves_in_a_race(law: Law) -> None:
    """Against an exponential clock, and against one with memory."""
    law = law.in_unit("h")
    grid = refined(law)
    span = 3 * grid.typical
    at = span * np.array([0.17, 0.41, 0.93])
    for rival in (Exponential(mean=span), Uniform(0.0, span)):
        end = min(rival.support()[1], 36 * span)
        times, weights = grid.rule([*at, *np.linspace(0, end, 100)])
        # The rival wins at t if it rings then and the law has not.
        wins = rival.pdf(times) * (1 - law.cdf(times)) * weights
        lasts = float((rival.sf(times) * (1 - law.cdf(times)) * weights).sum())
        model = _race(law, rival)
        expect_close("the chance of losing a race", model.passage("second").probability, wins.sum(), 1e-7)
        expect_close("the mean of a race", model.passage(["first", "second"]).mean, lasts, 1e-6 * lasts)
        lost, curve = model.passage("second", times=at), [wins[times < t].sum() for t in at]
        expect_close("the chance of having lost a race", lost.cdf, curve, min(lost.error, 1e-4) + 1e-7, at)


def _race(law: Law, rival: Law) -> Model:
    states = {"racing": State(race={"first": law, "second": rival}), "first": State(), "second": State()}
    return Model(States(states), name="race")


CHECKS = by_name(
    cdf_is_monotone,
    takes_arrays_of_any_shape,
    sf_agrees_with_cdf,
    support_agrees_with_cdf,
    atoms_agree_with_cdf,
    density_agrees_with_cdf,
    quantiles_agree_with_cdf,
    moments_agree_with_cdf,
    transform_agrees_with_cdf,
    samples_agree_with_cdf,
    guess_is_a_start_for_fitting,
    refuses_bad_parameters,
    pickles,
    survives_a_model_file,
    solves_in_a_race,
)
