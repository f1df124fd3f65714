"""What follows numerically from a CDF alone: density, quantiles, moments and transform."""

from __future__ import annotations

import math
from functools import cached_property

import attrs
import numpy as np
from numpy.polynomial import chebyshev

from sojourn._laws.atoms import SAME_TIME
from sojourn._laws.mesh import Function, Mesh
from sojourn._numerics import panels
from sojourn._numerics.exponential_sums import exponential_sum, one_minus_exp
from sojourn._types import Complexes, Floats


@attrs.frozen(eq=False, slots=False)
class Shape:
    mesh: Mesh
    known_to: float | None = None
    """The least survival probability that is more than rounding, if the mesh's own values do not show it."""

    @cached_property
    def _points(self) -> Floats:
        return panels.nodes(self.mesh.edges[:-1], self.mesh.edges[1:])

    @cached_property
    def _slopes(self) -> Floats:
        values = self.mesh.rising(self._points)
        series = chebyshev.chebder(panels.coefficients(values - values[:, :1]), axis=1)
        return np.asarray(series * (2 / np.diff(self.mesh.edges))[:, None])

    def density(self, t: Floats) -> Floats:
        edges = self.mesh.edges
        slope = panels.evaluate(edges, self._slopes, t)[1]
        return np.where((t >= edges[0]) & (t <= edges[-1]), np.maximum(slope, 0.0), 0.0)

    def _cdf(self, t: Floats) -> Floats:
        return self.mesh.below(t) + self.mesh.atoms.up_to(t * (1 - SAME_TIME))

    @cached_property
    def _table(self) -> tuple[Floats, Floats]:
        atoms = self.mesh.atoms.times
        times = np.unique(np.concatenate([self._points.ravel(), atoms, atoms * (1 - 4 * SAME_TIME)]))
        return times, np.maximum.accumulate(self.mesh.below(times) + self.mesh.atoms.up_to(times))

    def quantile(self, p: Floats) -> Floats:
        times, levels = self._table
        wanted = p.ravel()
        cell = np.clip(np.searchsorted(levels, wanted), 1, len(times) - 1)
        low, high = times[cell - 1], times[cell]
        under, over = levels[cell - 1] - wanted, levels[cell] - wanted
        result = np.where(under >= 0, low, high)
        open_ = np.flatnonzero((under < 0) & (over > 0) & (high - low > 8 * SAME_TIME * high))
        low, high, under, over = low[open_], high[open_], under[open_], over[open_]
        for _ in range(60):  # The Illinois method.
            if not len(open_):
                break
            result[open_] = guess = low - under * (high - low) / (over - under)
            miss = self._cdf(guess) - wanted[open_]
            early = miss < 0
            shrink = 1 - miss / np.where(early, under, over)
            shrink[shrink <= 0] = 0.5
            low, under = np.where(early, guess, low), np.where(early, miss, under * shrink)
            high, over = np.where(early, high, guess), np.where(early, over * shrink, miss)
            going = (np.abs(miss) > 1e-14 * wanted[open_]) & (high - low > 1e-15 * high)
            open_, low, high, under, over = open_[going], low[going], high[going], under[going], over[going]
        return result.reshape(p.shape)

    @cached_property
    def peak(self) -> tuple[float, float]:
        """Where the continuous part is most sharply concentrated, and how wide it is there."""
        times = self._points.ravel()
        levels = np.maximum.accumulate(self.mesh.below(times))
        marks = np.interp((np.arange(33) + 0.5) / 33 * levels[-1], levels, times)
        spread = float(marks[24] - marks[8]) / 1.35
        widths = 13 * np.diff(marks)  # The sd of a normal law with the same density.
        detached = widths < (marks[:-1] - times[0]) / 2
        if detached.any():
            return float(marks[1:][detached].max()), min(spread, float(widths[detached].min())) or 1e-300
        return float(marks[np.argmin(widths)]), spread or 1e-300

    @cached_property
    def _resolution(self) -> float:
        """The survival probability down to which the tail can be trusted: 1 − cdf is noise near 1e-16."""
        if self.known_to is not None:
            return self.known_to
        tail = self._tail_values
        return 1e-60 if ((tail > 0) & (tail < 1e-18)).any() and not (tail < 0).any() else 1e-11

    @cached_property
    def _tail_values(self) -> Floats:
        return self.mesh.above(self._points.ravel())

    @cached_property
    def _heavy_tail(self) -> tuple[float, float, float, float] | None:
        """(x, S(x), a, b) with S(x·eᵘ) ≈ S(x)·exp(−a·u − b·u²), where the tail past x still matters."""
        faint = np.flatnonzero(self._tail_values <= self._resolution)
        x = self._points.ravel()[faint[0] if len(faint) else -1]
        values = self.mesh.above(x / np.array([1.0, 2.0, 4.0]))
        if not 0 < values[0] < values[1] < values[2] or any(corner >= x / 4 for corner in self.mesh.corners):
            return None
        last, earlier = np.diff(np.log(values)) / math.log(2)
        if last > 12:
            return None
        bend = (last - earlier) / math.log(4) if last - earlier > 1e-3 * last else 0.0
        return x, values[0], last + bend * math.log(2), bend

    def noise_in_tail(self, weight: Function) -> float:
        """The probability, times `weight`, that lies where a heavy tail is no longer known."""
        tail = self._heavy_tail
        return self._resolution * float(weight(np.array([tail[0]]))[0]) if tail else 0.0

    def moment(self, order: int) -> float:
        mesh, beyond = self.mesh, 0.0
        edges = mesh.edges
        if self._heavy_tail:
            x, survival, index, bend = self._heavy_tail
            if not bend and index <= order * (1 + (1e-4 if self._resolution > 1e-20 else 1e-9)):
                return math.inf
            beyond = order * x**order * survival * _tail_integral(index - order, bend)
            edges = panels.up_to(edges, x)
        times, weights = panels.quadrature(edges)
        inside = order * (weights * mesh.above(times)) @ times ** (order - 1)
        return float(
            mesh.atoms.weights @ mesh.atoms.times**order + mesh.mass * edges[0] ** order + inside + beyond
        )

    def spread_about(self, mean: float) -> float:
        """E[(T − mean)²] from the two tails, for laws so narrow that m₂ − m₁² would lose its digits."""
        mesh = self.mesh
        times, weights = panels.quadrature(np.unique([*mesh.edges, mean]))
        tails = np.where(times < mean, mesh.below(times), mesh.above(times))
        continuous = 2 * (weights * np.abs(times - mean)) @ tails
        return float(continuous + mesh.atoms.weights @ (mesh.atoms.times - mean) ** 2)

    def area_up_to(self, t: Floats) -> Floats:
        """The integral from 0 of the continuous part's survival function."""
        edges = self.mesh.edges
        values = self._tail_values.reshape(self._points.shape)
        series = (
            chebyshev.chebint(panels.coefficients(values), lbnd=-1, axis=1) * (np.diff(edges) / 2)[:, None]
        )
        panel, inside = panels.evaluate(edges, series, t)
        before = np.append(0.0, np.cumsum(series.sum(axis=1)))
        return np.asarray(self.mesh.mass * np.minimum(t, edges[0]) + before[panel] + inside)

    def outlasts(self, rate: float, events: int) -> float:
        from scipy.special import gammainc

        mesh = self.mesh
        times, weights = panels.quadrature(
            panels.up_to(mesh.edges, mesh.edges[0] + (50 + 4 * events) / rate), rate
        )
        density = rate * np.exp(-rate * times) * (rate * times) ** (events - 1) / math.factorial(events - 1)
        outside = mesh.atoms.weights @ gammainc(events, rate * mesh.atoms.times)
        before_start = mesh.mass * gammainc(events, rate * mesh.edges[0])
        return float(outside + before_start + (weights * density) @ mesh.above(times))

    def survival_transform(self, s: Complexes) -> Complexes:
        mesh = self.mesh
        result = self._continuous_transform(s)
        return result + mesh.atoms.survival_transform(s) if len(mesh.atoms) else result

    @cached_property
    def _significant(self) -> tuple[Floats, Floats]:
        """The edges as far as the tail matters to a transform, and the area under the CDF up to each."""
        edges = self.mesh.edges
        above = self.mesh.above(edges)
        last = np.flatnonzero((above > 1e-18) | (above * (edges - edges[0]) > 1e-18 * self._extent))
        edges = edges[: last[-1] + 2] if len(last) else edges
        return edges, self.mesh.below(edges) * (edges - edges[0])

    @cached_property
    def _extent(self) -> float:
        """Roughly, the median's distance from the start."""
        edges = self.mesh.edges
        return float(edges[np.argmax(self.mesh.above(edges) <= self.mesh.mass / 2)] - edges[0])

    def _continuous_transform(self, s: Complexes) -> Complexes:
        if not len(s):
            return s.copy()
        sizes = np.abs(s)
        fastest, slowest = float(sizes.max()), float(np.abs(s.imag).min())
        edges, area = self._significant
        edges = panels.up_to(edges, edges[0] + 40 / max(float(s.real.min()), 1e-300))
        if (edges[-1] - edges[0]) * fastest > 1200:
            # Slow waves see far, and fast ones need many nodes, so they are integrated apart.
            for slow in (sizes < fastest / 5, s.real < s.real.max() / 5, np.abs(s.imag) < fastest / 10):
                if slow.any() and not slow.all():
                    result = np.empty_like(s)
                    result[slow], result[~slow] = map(self._continuous_transform, (s[slow], s[~slow]))
                    return result
        unseen = np.searchsorted(area[: len(edges) - 1], 1e-17 * min(1 / fastest, self._extent)) - 1
        edges = edges[max(unseen, 0) :]
        before = self.mesh.mass * one_minus_exp(s * edges[0]) / s
        # Where the law is smooth on the scale of every wave, it adds nothing, and is faded out smoothly.
        whole = self._significant[0]
        rough = whole[1:][(np.diff(whole) * slowest < 45) & (whole[:-1] < edges[-1])]
        rough_until = max([edges[0], *rough[-1:], *(c for c in self.mesh.corners if c <= edges[-1])])
        fade = 12 / max(slowest, 1e-300)
        fades = rough_until + 12 * fade < edges[-1]
        times, weights = panels.quadrature(panels.up_to(edges, rough_until + 12 * fade), fastest)
        weights *= self.mesh.above(times)
        if fades:
            from scipy.special import erfc

            weights *= erfc((times - rough_until) / fade - 6) / 2
        return before + exponential_sum(times, weights, s)


def _tail_integral(slope: float, bend: float) -> float:
    """∫ exp(−slope·u − bend·u²) du over u > 0."""
    from scipy.special import erfcx

    return float(math.sqrt(math.pi / bend) / 2 * erfcx(slope / 2 / math.sqrt(bend))) if bend else 1 / slope
