"""Every parameter's derivative from one adjoint, by differences of only the kernels that it touches."""

from __future__ import annotations

import contextlib
import functools
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import cached_property
from typing import TYPE_CHECKING

from sojourn._blocks import Phase, Route, State, States
from sojourn._blocks.clock import Clock, ClockTime
from sojourn._blocks.tables import measures
from sojourn._compose.templates import Templates
from sojourn._decisions.adjoint import Adjoint, Restructured
from sojourn._decisions.differences import Slope, Span, quickly, thoroughly
from sojourn._decisions.figures import Figure
from sojourn._decisions.leaves import PRICES, Leaf, Rewired
from sojourn._decisions.rewiring import rewired_slopes
from sojourn._errors import InputError
from sojourn._fields import PROBABILITY, RATE
from sojourn._parameters.listing import ModelPart, Parameter, joined, parts_of
from sojourn._parameters.values import with_fields

if TYPE_CHECKING:
    from sojourn._model import Model

_BARELY = 1e-40
_OF_THE_MODEL = ("deadline", "late_penalty", "start_at")


def local_slopes(
    model: Model, figure: Figure, value: float, spans: Mapping[Parameter, Span], tell: Callable[[float], None]
) -> dict[str, Slope]:
    """Those parameters are left out whose change the adjoint cannot follow."""
    for version, opened in _versions(model, spans):
        with contextlib.suppress(InputError):
            adjoint = Adjoint(version, figure)
            if adjoint.agrees_with(value):
                moved = {
                    p: span._replace(value=_BARELY) if p in opened else span for p, span in spans.items()
                }
                slopes = dict(_Walk(adjoint, moved).slopes(tell))
                # What acts only behind a move that was opened has no effect.
                for parameter, span in spans.items() if opened else ():
                    slope = slopes.get(parameter.path)
                    if slope and abs(slope.value) * span.reach < 1e8 * _BARELY * abs(value):
                        slopes[parameter.path] = Slope(0.0, slope.error + abs(slope.value))
                return slopes
    return {}


def _versions(model: Model, parameters: Iterable[Parameter]) -> Iterator[tuple[Model, set[Parameter]]]:
    """A rate or a chance of 0 builds no move to put a weight on, so first try them barely above 0."""
    closed = {p for p in parameters if p.value == 0 and p.kind in (RATE, PROBABILITY)}
    if closed and not model.periods:
        owners = _Owners(model)
        closed = {parameter for parameter in closed if owners.accepts(parameter.path, _BARELY)}
        with contextlib.suppress(InputError):
            yield model.with_values({parameter.path: _BARELY for parameter in closed}), closed
    yield model, set()


class _Owners:
    """Finds the state, phase or block that holds a parameter."""

    def __init__(self, model: Model) -> None:
        self._unit = model.time_unit
        self._by_key = {joined(part.path, key): part for part in parts_of(model) for key in part.keys}

    def find(self, path: str) -> tuple[ModelPart | None, tuple[str, ...]]:
        """The owner, and the path from it on."""
        steps = path.split("/")
        for count in range(len(steps), 0, -1):
            if part := self._by_key.get("/".join(steps[:count])):
                return part, tuple(steps[count - 1 :])
        return None, tuple(steps)

    def accepts(self, path: str, value: float) -> bool:
        part, rest = self.find(path)
        try:
            if part and not isinstance(part.owner, Phase | Route | States):
                with_fields(part.owner, {rest: value}, self._unit)
        except InputError:
            return False
        return True


class _Walk:
    def __init__(self, adjoint: Adjoint, spans: Mapping[Parameter, Span]) -> None:
        self.adjoint, self._spans, model = adjoint, spans, adjoint.model
        start = None if model.start_at is None else ClockTime.parse(model.start_at)
        self.templates = Templates([model.blocks], Clock(model.time_unit, start))
        self._leaf: Leaf | None = None

    @cached_property
    def _owners(self) -> _Owners:
        return _Owners(self.adjoint.model)

    def slopes(self, tell: Callable[[float], None]) -> Iterator[tuple[str, Slope]]:
        rewired = {}
        for number, parameter in enumerate(self._spans):
            tell(number / len(self._spans))
            try:
                yield parameter.path, self._slope(parameter)
            except Rewired as found:
                rewired[parameter] = found.linear
            except Restructured:
                continue
        yield from rewired_slopes(self.adjoint, rewired, self._spans)

    def _slope(self, parameter: Parameter) -> Slope:
        part, path = self._owners.find(parameter.path)
        if (
            part is None
            and path[0] in _OF_THE_MODEL
            and not self.adjoint.figure.needs_curves(self.adjoint.model)
        ):
            if path[0] == "late_penalty" and self.adjoint.figure.kind == "cost":
                raise Restructured
            return Slope(0.0, 0.0)
        if part is None or (path[0] == "start" and isinstance(part.owner, Route | States)):
            raise Restructured
        if isinstance(part.owner, Phase | State) and path[0] in PRICES:
            return self._price(part, path)
        if isinstance(part.owner, Phase | Route | States):
            raise Rewired(linear=True)
        if self._leaf is None or self._leaf.part is not part:
            self._leaf = Leaf(self.adjoint, self.templates, part)
        leaf, span = self._leaf, self._spans[parameter]
        change = functools.cache(functools.partial(leaf.change, path))
        scale = _scale(parameter, span, leaf.longest)
        return (leaf.is_smooth and quickly(change, span, scale)) or thoroughly(change, span)

    def _price(self, part: ModelPart, path: Sequence[str]) -> Slope:
        (measure,) = path[1:] or measures(0.0)
        if not self.adjoint.has_prices or measure != self.adjoint.figure.measure:
            return Slope(0.0, 0.0)
        known = self.adjoint.state_usage if part.state else self.adjoint.phase_usage
        places = (joined(phase, part.state) for phase in part.phases or ("",))
        usage = sum(known[place][PRICES.index(path[0])] for place in places if place in known)
        return Slope(usage, 1e-12 * usage)


def _scale(parameter: Parameter, span: Span, stay: float) -> float:
    """By how much a parameter can change before a kernel bends."""
    if parameter.kind == PROBABILITY:
        return 1.0
    if parameter.kind.dimension < 0 and 0 < stay < 1e300:
        return max(abs(span.value), 1 / stay)
    return abs(span.value) or span.reach
