"""Any continuous family of scipy.stats, by name. Its slow import waits until one is used."""

from __future__ import annotations

import functools
from collections.abc import Iterable, Mapping
from typing import Annotated, Any, ClassVar, Self

import attrs

from sojourn._errors import InputError, located, suggest
from sojourn._fields import NUMBER, Kind, PositiveTime
from sojourn._laws.base import Bump, ContinuousLaw, Law
from sojourn._types import Complexes
from sojourn_plugins.distributions._foreign import Adapter, ContinuousForeign, Foreign, tabulated


@functools.cache
def _families() -> dict[str, Any]:
    from scipy import stats

    return {name: item for name, item in vars(stats).items() if isinstance(item, stats.rv_continuous)}


def _shape_names(family: Any) -> list[str]:
    return str(family.shapes or "").replace(",", " ").split()


def _pairs(shapes: Mapping[str, Any] | Iterable[tuple[str, Any]]) -> tuple[tuple[str, float], ...]:
    pairs = []
    for name, value in sorted(dict(shapes).items()):
        with located(name):
            pairs.append((name, NUMBER.read(value)))
    return tuple(pairs)


@attrs.frozen
class Scipy(Adapter, ContinuousLaw):
    """The scipy.stats family `name`, as in Scipy("fisk", {"c": 3}, scale=2)."""

    dist: ClassVar[str] = "scipy"
    name: str
    shapes: tuple[tuple[str, float], ...] = attrs.field(default=(), converter=_pairs)
    loc: Annotated[float, Kind(1)] | None = attrs.field(default=None, kw_only=True)
    scale: PositiveTime | None = attrs.field(default=None, kw_only=True)

    @classmethod
    def from_table(cls, table: Mapping[str, Any]) -> Self:
        """The law from a model file's keys, other than `dist` and `shift`."""
        shapes = dict(table)
        if "name" not in shapes:
            raise InputError("this key is missing", key="name", fix='Name the family, as in name = "fisk".')
        name, loc, scale = shapes.pop("name"), shapes.pop("loc", None), shapes.pop("scale", None)
        return cls(name, shapes, loc=loc, scale=scale)

    def to_table(self) -> dict[str, Any]:
        """What `from_table` takes."""
        return {"name": self.name, **self._parameters}

    @classmethod
    def from_frozen(cls, frozen: Any) -> Law:
        """The law of any object with a `cdf`. A file can hold named families and discrete ones."""
        from scipy import stats

        if isinstance(frozen, type) or getattr(frozen, "numargs", None):
            raise InputError(
                "the distribution has no parameters yet", fix="Freeze it, as in stats.gamma(2, scale=3)."
            )
        family = getattr(frozen, "dist", frozen)
        ancestors = {
            base.__name__ for base in type(frozen).__mro__
        }  # The newer base classes are not exported.
        if isinstance(family, stats.rv_discrete) or "DiscreteDistribution" in ancestors:
            return tabulated(frozen)
        if not isinstance(family, stats.rv_continuous):
            return ContinuousForeign(frozen) if "ContinuousDistribution" in ancestors else Foreign(frozen)
        named = _families().get(family.name)
        if named is None or type(named) is not type(family) or (named.a, named.b) != (family.a, family.b):
            return ContinuousForeign(frozen)
        given = dict(zip([*_shape_names(family), "loc", "scale"], getattr(frozen, "args", ()), strict=False))
        return cls.from_table({"name": family.name, **given, **getattr(frozen, "kwds", {})})

    def moment(self, order: int) -> float:
        return self._delayed.moment(order) if self._delayed else super().moment(order)

    def variance(self) -> float:
        return self._delayed.variance() if self._delayed else super().variance()

    def survival_transform(self, s: Complexes) -> Complexes:
        return self._delayed.survival_transform(s) if self._delayed else super().survival_transform(s)

    def _bumps(self) -> tuple[Bump, ...]:
        return self._delayed._bumps() if self._delayed else super()._bumps()

    @functools.cached_property
    def _delayed(self) -> Law | None:
        """The same with `loc` as a shift: floats near `loc` are too coarse for an infinite density."""
        if self.loc and 0 < self.loc == self.support()[0]:
            return attrs.evolve(self, loc=None).shifted(float(self.loc))
        return None

    @property
    def _parameters(self) -> dict[str, float]:
        placed = {"loc": self.loc, "scale": self.scale}
        return dict(self.shapes) | {key: value for key, value in placed.items() if value is not None}

    @functools.cached_property
    def _source(self) -> Any:
        family = _families().get(self.name) if isinstance(self.name, str) else None
        if family is None:
            raise InputError(
                f"{self.name!r} is not a continuous family of scipy.stats",
                key="name",
                fix=suggest(self.name, _families()),
            )
        wanted, given = _shape_names(family), dict(self.shapes)
        for key in given:
            if key not in wanted:
                raise InputError("unknown key", key=key, fix=suggest(key, [*wanted, "loc", "scale", "shift"]))
        for key in wanted:
            if key not in given:
                raise InputError(
                    "this key is missing", key=key, fix=f"{self.name} needs {', '.join(wanted)}."
                )
        return family(**{key: float(value) for key, value in self._parameters.items()})
