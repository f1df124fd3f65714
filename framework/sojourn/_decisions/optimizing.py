"""The parameter values, within bounds, that are best for a figure or just meet a target."""

from __future__ import annotations

import itertools
import math
import warnings
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, Literal, NamedTuple, Unpack

import attrs
import numpy as np

from sojourn._asking import Options
from sojourn._decisions import figures, schedule, searching
from sojourn._decisions.figures import Asked, Figure, Value
from sojourn._decisions.optimum import Finding, OptimumResult, Target
from sojourn._decisions.ranges import Axis, axes
from sojourn._decisions.searching import Point, Side
from sojourn._errors import AccuracyWarning, InputError, SojournWarning, located
from sojourn._fields import PROBABILITY, Kind
from sojourn._parallel import Pool
from sojourn._solving import settings_from

if TYPE_CHECKING:
    from sojourn._model import Model

_SCAN = {1: 65, 2: 13, 3: 6, 4: 4}
"""By the number of parameters: how many evenly spaced values of each are tried first."""
_TIGHT = 1e-9


def optimize(
    model: Model,
    vary: Mapping[str, Any],
    of: str | None = None,
    *,
    goal: Literal["min", "max"] | None = None,
    at_least: float | str | None = None,
    at_most: float | str | None = None,
    **asked: Unpack[Asked],
) -> OptimumResult:
    """`vary` maps each path to its bounds, `(low, high)` or `"low..high"`.

    Without a target, `goal` says whether the lowest or highest figure is wanted; by default the better.
    With `at_least` or `at_most`, it says whether the lowest or the highest value that meets it is wanted.
    """
    model, (figure,), options = figures.read(model, of, asked)
    if goal not in (None, "min", "max"):
        raise InputError(f"unknown goal {goal!r}", key="goal", fix="Choose min or max.")
    target = _target(figure, at_least, at_most)
    if not isinstance(vary, Mapping) or not 1 <= len(vary) <= (1 if target else max(_SCAN)):
        limit = (
            "a target takes one parameter" if target else f"from 1 to {max(_SCAN)} parameters can be varied"
        )
        raise InputError(limit, key="vary", fix="Write each as in --vary working/race/service=100..2000.")
    varied = axes(model, vary)
    box = [_side(axis, given) for axis, given in zip(varied, vary.values(), strict=True)]
    job = _Job(model, figure, [axis.path for axis in varied], _solving(options))
    with Pool(job.at, settings_from(options)) as pool:
        search = _Search(pool, box, options)
        if target:
            finding = search.meeting(target, goal, varied[0])
        else:
            finding = search.best(figure.higher_is_better if goal is None else goal == "max")
    try:
        before = figure.of(model, job.options)
    except InputError:
        before = None
    result = OptimumResult(model, figure, varied, box, target, finding, search.seen, before)
    if not result.met:
        warnings.warn(result._verdict, SojournWarning, stacklevel=2)
    for reason in search.at(finding.point).missed:
        warnings.warn(reason, AccuracyWarning, stacklevel=2)
    return result


def _target(figure: Figure, at_least: object, at_most: object) -> Target | None:
    if at_least is None and at_most is None:
        return None
    if at_least is not None and at_most is not None:
        raise InputError("at_least and at_most contradict each other", fix="Give one target.")
    given = at_most if at_least is None else at_least
    with located("at_most" if at_least is None else "at_least"):
        if figure.is_chance and isinstance(given, str) and given.strip().endswith("%"):
            given = Kind().read(given.strip()[:-1]) / 100
        kind = Kind(-1 if figure.kind == "cost-rate" else 1 if figure.unit == figure.time_unit else 0)
        level = (PROBABILITY if figure.is_chance else kind).read(given, figure.time_unit)
    return Target(float(level), at_least is not None)


def _side(axis: Axis, given: object) -> Side:
    low, high = axis.bounds(given)
    with located(axis.path):
        if axis.is_whole:
            low, high = math.ceil(low), math.floor(high)
        if not low < high:
            raise InputError("the range is empty", fix="Give the lower bound first, as in 100..2000.")
        for end in (low, high):
            attrs.evolve(axis.kind, low_allowed=True).read(end)
    return Side(low, high, axis.is_whole)


def _solving(options: Options) -> Options:
    """Every point gets the same seed, so that simulated figures differ by little but the parameters."""
    seed = options.get("seed")
    if seed is None:
        seed = int(np.random.SeedSequence().generate_state(1)[0])
    solver, tolerance = options.get("solver"), options.get("tolerance")
    return {"solver": solver, "tolerance": tolerance, "budget": options.get("budget"), "seed": seed}


class _Job(NamedTuple):
    model: Model
    figure: Figure
    paths: Sequence[str]
    options: Options

    def at(self, point: Point) -> Value | InputError:
        values = dict(zip(self.paths, point, strict=True))
        return schedule.evaluated(self.model, values, [self.figure], self.options)[0]


class _Search:
    def __init__(self, pool: Pool, box: Sequence[Side], options: Options) -> None:
        self._pool, self._box, self._progress = pool, box, options.get("progress")
        self.seen: dict[Point, Value | Exception] = {}

    def at(self, point: Point) -> Value:
        value = self.seen[point]
        assert isinstance(value, Value)
        return value

    def _scores(self, sign: float, offset: float = 0.0) -> searching.Scores:
        def scores(points: Sequence[Point]) -> list[float]:
            new = [point for point in dict.fromkeys(points) if point not in self.seen]
            for index, outcome in self._pool.run(new):
                self.seen[new[index]] = outcome
                if self._progress:
                    self._progress(f"Searching, {len(self.seen):,} points tried", None)
            found = (self.seen[point] for point in points)
            values = (sign * (each.value - offset) if isinstance(each, Value) else math.nan for each in found)
            return [math.inf if math.isnan(x) else min(max(x, -1e290), 1e290) for x in values]

        return scores

    def _first_look(self, scores: searching.Scores) -> tuple[int, float]:
        """How many values to scan and how finely to search. Simulated figures are slow, and rough anyway."""
        scores([tuple(side.clipped((side.low + side.high) / 2) for side in self._box)])
        simulated = any(isinstance(each, Value) and each.simulated for each in self.seen.values())
        count = _SCAN[len(self._box)]
        return (max(count // 4 + 1, 3), 1e-3) if simulated else (count, searching.FINEST)

    def _refuse_if_hopeless(self, score: float) -> None:
        if score == math.inf:
            first = next((each for each in self.seen.values() if isinstance(each, Exception)), None)
            if first and not isinstance(first, InputError):
                raise first
            raise first or InputError("the figure is undefined everywhere in the range", key="of")

    def best(self, highest: bool) -> Finding:
        scores = self._scores(-1.0 if highest else 1.0)
        point = searching.lowest(scores, self._box, *self._first_look(scores))
        self._refuse_if_hopeless(scores([point])[0])
        # Where a bound is as good as the point that noise happened to favour, the bound is the answer.
        for k, side in enumerate(self._box):
            for end in (side.low, side.high):
                moved = (*point[:k], end, *point[k + 1 :])
                here, there = scores([point, moved])
                if there <= here + min(self._blur(point), _TIGHT * abs(here)):
                    point = moved
                    break
        ranges = [self._as_good(scores, point, k) for k in range(len(point))]
        return Finding(
            point, "highest" if highest else "lowest", ranges, tie=self._tie(scores, point, ranges)
        )

    def _tie(
        self, scores: searching.Scores, point: Point, ranges: Sequence[tuple[float, float]]
    ) -> Point | None:
        """A point elsewhere that is as good."""

        def is_apart(other: Point) -> bool:
            gaps = (max(low - x, x - high) for x, (low, high) in zip(other, ranges, strict=True))
            return any(gap > (side.high - side.low) / 50 for gap, side in zip(gaps, self._box, strict=True))

        others = list(filter(is_apart, self.seen))
        score, other = min(zip(scores(others), others, strict=True), default=(math.inf, None))
        best = scores([point])[0]
        return other if score <= best + self._blur(point) + 100 * searching.FINEST * abs(best) else None

    def _blur(self, point: Point) -> float:
        found = self.at(point)
        return 2 * found.error + 1e-14 * abs(found.value) if math.isfinite(found.value) else 0.0

    def _as_good(self, scores: searching.Scores, point: Point, k: int) -> tuple[float, float]:
        """How far one parameter can move before the figure is worse by more than its error."""
        side, limit, ends = self._box[k], scores([point])[0] + self._blur(point), []

        def excess(points: Sequence[Point]) -> list[float]:
            return [score - limit for score in scores([(*point[:k], *x, *point[k + 1 :]) for x in points])]

        for end in (side.low, side.high):
            good = point[k]
            shares = (0.03, 0.1, 0.3, 1.0) if self.at(point).simulated else np.geomspace(1e-8, 1, 9).tolist()
            for share in shares:
                trial = side.clipped(point[k] + share * (end - point[k]))
                if excess([(trial,)])[0] > 0:
                    good = searching.edge(excess, side, good, trial, max(share / 300, searching.FINEST))[0]
                    break
                good = trial
            ends.append(good)
        return ends[0], ends[1]

    def meeting(self, target: Target, goal: str | None, axis: Axis) -> Finding:
        (side,), scores = self._box, self._scores(-1.0 if target.at_least else 1.0, target.level)
        count, share = self._first_look(scores)
        searching.look_below_zero(scores, side, count, share)
        if min(scores(list(self.seen))) > 0:
            nearest = self.best(target.at_least)
            if scores([nearest.point])[0] > 0:
                return attrs.evolve(nearest, met=False)
        tried = sorted(self.seen)
        runs = itertools.groupby(zip(tried, scores(tried), strict=True), key=lambda pair: pair[1] <= 0)
        groups = [(good, [x for (x,), _ in pairs]) for good, pairs in runs]
        stretches = []
        for k, (good, values) in enumerate(groups):
            if good:
                low = (
                    searching.edge(scores, side, values[0], groups[k - 1][1][-1], share)[0] if k else side.low
                )
                high = side.high
                if k + 1 < len(groups):
                    high = searching.edge(scores, side, values[-1], groups[k + 1][1][0], share)[0]
                stretches.append((low, high))
        if goal is None:  # The end at which the target is just met.
            just_met_below = stretches[-1][1] == side.high and stretches[0][0] > side.low
            goal = "min" if just_met_below and axis.path != schedule.START else "max"
        point = (stretches[0][0] if goal == "min" else stretches[-1][1],)
        doubt = self._doubt(scores, point)
        return Finding(point, "lowest" if goal == "min" else "highest", [doubt], stretches=stretches)

    def _doubt(self, scores: searching.Scores, point: Point) -> tuple[float, float]:
        """The nearest values around an edge at which the figure's error leaves no doubt about the target."""
        tried, (side,), (x,) = sorted(self.seen), self._box, point
        if x in (side.low, side.high) or side.is_whole:
            return x, x
        scored = zip(tried, scores(tried), strict=True)
        sure = [at[0] for at, score in scored if score == math.inf or abs(score) >= self.at(at).error]
        return max((y for y in sure if y <= x), default=side.low), min(
            (y for y in sure if y > x), default=side.high
        )
