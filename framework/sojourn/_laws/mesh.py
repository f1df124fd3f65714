"""Splits a CDF into its jumps and a mesh of panels on which the rest is as good as a polynomial."""

from __future__ import annotations

import math
import warnings
from collections.abc import Callable
from functools import cached_property

import attrs
import numpy as np

from sojourn._errors import AccuracyWarning, InputError
from sojourn._laws.atoms import NO_ATOMS, Atoms
from sojourn._numerics import panels
from sojourn._types import Bools, Floats

Function = Callable[[Floats], Floats]

NOISE = 1e-11
"""Roughness below this, if splitting does not reduce it, is taken as the rounding of the CDF itself."""
_ODD = (
    1.2345678901  # Keeps the edges off round numbers, where an undeclared corner would hide between panels.
)


@attrs.frozen(eq=False, slots=False)
class Mesh:
    """`below` and `above` are the continuous part's probability on either side of a time."""

    cdf: Function
    sf: Function
    atoms: Atoms
    edges: Floats
    corners: tuple[float, ...]
    """Edges across which the law may not be smooth."""

    @classmethod
    def resolving(
        cls,
        cdf: Function,
        sf: Function,
        support: tuple[float, float],
        breaks: tuple[float, ...],
        atoms: Atoms | None,
    ) -> Mesh:
        """With `atoms` None, the CDF is searched for jumps."""
        start, end = support
        cdf, sf = _guarded(cdf, start, 0.0), _guarded(sf, start, 1.0)
        corners = tuple(point for point in (*breaks, end) if start < point < math.inf)
        probes = np.unique([*_probes(cdf, sf, start, end), *corners])
        mesh = cls(cdf, sf, atoms or NO_ATOMS, probes, corners)._refined()
        if atoms is None and len(jumps := mesh._jumps()):
            return cls(cdf, sf, jumps, probes, (*corners, *jumps.times))._refined()
        return mesh

    def below(self, t: Floats) -> Floats:
        if not len(self.atoms):
            return self.cdf(t)
        t = self.atoms.step_over(t)
        return self.cdf(t) - self.atoms.up_to(t)

    def above(self, t: Floats) -> Floats:
        if not len(self.atoms):
            return self.sf(t)
        t = self.atoms.step_over(t)
        return self.sf(t) - self.atoms.beyond(t)

    @cached_property
    def mass(self) -> float:
        return max(1 - self.atoms.mass, 0.0)

    def rising(self, points: Floats) -> Floats:
        """The continuous CDF up to a constant for each row: from whichever tail keeps more digits."""
        values = self.below(points)
        upper = values[:, 0] > self.mass / 2
        if upper.any():
            values[upper] = -self.above(points[upper])
        return values

    def rounding(self, points: Floats, values: Floats) -> Floats:
        """What each row of `rising` is uncertain by, through rounding of its values and of its times."""
        # A jump looks like an endlessly steep slope, whose allowance must not excuse it.
        blur = np.minimum(4e-16 * points[:, -1] / (points[:, -1] - points[:, 0]), 1e-3)
        return np.asarray(2e-14 * np.abs(values).max(axis=1) + blur * np.abs(values[:, -1] - values[:, 0]))

    def _refined(self) -> Mesh:
        start = self.edges[0]

        def unresolved(left: Floats, right: Floats) -> Bools:
            points = panels.nodes(left, right)
            values = self.rising(points)
            misfit = panels.misfit(values, noise_below=np.where(left > start, NOISE, 0.0))
            floor = np.where(values[:, 0] < 0, 1e-26, 5e-16)
            return np.asarray(misfit > self.rounding(points, values) + floor)

        edges, resolved = panels.refine(np.unique([*self.edges, *self.corners]), unresolved)
        if not resolved:
            worst = panels.misfit(self.rising(panels.nodes(edges[:-1], edges[1:]))).max()
            if worst > 1e-8:
                message = f"a law's CDF is too rough to follow more closely than {worst:.0e}"
                warnings.warn(message, AccuracyWarning, stacklevel=2)
        return attrs.evolve(self, edges=edges)

    def _jumps(self) -> Atoms:
        rise = np.diff(self.cdf(self.edges), prepend=0.0)
        abrupt = np.diff(self.edges, prepend=self.edges[0]) <= 4 * np.spacing(self.edges)
        found = abrupt & (rise > 1e-12)
        return Atoms.gather(self.edges[found], rise[found])


def _guarded(function: Function, start: float, at_start: float) -> Function:
    """A user's formula may well overflow, or be 0/0, at the far ends where it is probed."""

    def guarded(t: Floats) -> Floats:
        with np.errstate(all="ignore"):
            values = np.array(function(t.ravel()), dtype=float).reshape(t.shape)
        undefined = np.isnan(values)
        if undefined.any():
            values[undefined & (t <= start + 1e-18)] = at_start
            values[undefined & (t >= start + 1e18)] = 1 - at_start
        return values

    return guarded


def _probes(cdf: Function, sf: Function, start: float, end: float) -> Floats:
    """Times at distances from the start that grow fourfold and span the whole law."""
    for reach in (34, 480):
        times = np.unique(np.minimum(start + _ODD * 4.0 ** np.arange(-reach, reach), end))
        below, above = cdf(times), sf(times)
        # Long after it has reached 1, a formula may overflow into any value.
        breaks_down = (below > 1 - 1e-14) & ~(np.append(below[1:], 1.0) > 1 - 1e-9) & (times > 1e15)
        ended = np.flatnonzero((above < 1e-100) | (times >= end) | breaks_down)
        if len(ended):
            times, below, above = (values[: ended[0] + 1] for values in (times, below, above))
        _check(times, below)
        at_start = float(cdf(np.array([start]))[0])
        if len(ended) and (below[0] - at_start < 1e-17 or start > 0):
            break
    if above[-1] > 1e-9:
        raise InputError(f"the CDF reaches only {below[-1]:.9g}, not 1", fix="A waiting time must end.")
    begun = max(int(np.argmax(below - at_start > 1e-17)) - 1, 0)
    settled = int(np.argmax(above <= above[-1]))
    return np.append(start, times[begun : max(settled, begun) + 1])


def _check(times: Floats, values: Floats) -> None:
    wrong = ~((values >= -1e-9) & (values <= 1 + 1e-9) & (np.diff(values, prepend=0.0) >= -1e-9))
    if wrong.any():
        first = int(np.argmax(wrong))
        raise InputError(
            f"the CDF is {values[first]:g} at t = {times[first]:g}",
            fix="A CDF rises from 0 to 1 and never falls.",
        )
