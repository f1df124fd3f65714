"""Curves through timetables: each stage's own curves, delayed by each sailing and weighted by its chance."""

from __future__ import annotations

from functools import cached_property

import attrs
import numpy as np

from sojourn._curves.methods import BestCurves
from sojourn._curves.readout import Readout, Tap
from sojourn._curves.solver import Allowance, Curves, Effort
from sojourn._laws.atoms import Atoms
from sojourn._timetables.clock import between
from sojourn._timetables.network import Gate, Stage
from sojourn._timetables.schedule import Flows, Schedule
from sojourn._types import Floats

_MOST_VALUES = 2_000_000


class TimetabledCurves(Curves):
    """The readout is of the network's chain."""

    def __init__(self, schedule: Schedule, readout: Readout, tolerance: float, effort: Effort) -> None:
        super().__init__(readout, tolerance, effort)
        self._schedule, self._network = schedule, schedule.network

    @cached_property
    def _stages(self) -> list[tuple[Stage, list[int], BestCurves]]:
        """For each stage, the rows that it adds to. To a gate's presence it adds the entries."""
        found = []
        stages = [stage for stage in self._network.order if isinstance(stage, Stage)]
        # Every run passes each stage at most once, and few of them at any one time.
        tolerance = self.tolerance / (4 * len(stages))
        for stage in stages:
            active, ends = set(stage.chain.active), set(stage.ends)
            rows = {
                number: taps
                for number, row in enumerate(self.readout.rows)
                if (
                    taps := [
                        tap if tap.node in active else Tap(tap.node)
                        for tap in row
                        if tap.node in active or (tap.node in ends and tap.kind != "outcome")
                    ]
                )
            }
            if rows:
                readout = Readout(stage.chain, list(rows.values()), self.readout.kind)
                if self.readout.centre is not None:
                    exact = stage.passage(stage.chain.arrived, 2)
                    readout = attrs.evolve(readout, bound=exact.probability, centre=exact.mean)
                own = tolerance * min(readout.bound / self.readout.bound, 1e3)
                found.append((stage, list(rows), BestCurves(readout, own, 2 * own, self.effort)))
        return found

    def at(self, times: Floats, allowance: Allowance | None = None) -> tuple[Floats, Floats]:
        values, errors = self.later(times, allowance)
        return np.maximum(values, 0.0), np.minimum(errors / self.size(times, values), self.readout.bound)

    def later(self, times: Floats, allowance: Allowance | None) -> tuple[Floats, Floats]:
        flows = self._schedule.until(float(times.max()))
        values, errors = np.zeros((2, len(self.readout.rows), len(times)))
        largest = np.ones(values.shape)
        for stage, rows, curves in self._stages:
            starts = self._atoms(flows, stage)
            # The latest starts are many, and together too rare to matter.
            kept = int((np.cumsum(starts.weights[::-1]) > 1e-3 * curves.enough * starts.mass).sum())
            skipped = starts.weights[kept:].sum() * (times >= starts.times[kept:].min(initial=np.inf))
            batches = min(1 + len(rows) * kept * len(times) // _MOST_VALUES, len(times))
            for batch in np.array_split(np.argsort(times), batches):
                since = between(starts.times[:kept], times[batch, None], self._network.unit)
                found, error = curves.at(since.ravel())
                error *= curves.first.size(since.ravel(), found)
                found, error = (part.reshape(len(rows), *since.shape) for part in (found, error))
                place = np.ix_(np.array(rows), batch)
                values[place] += found @ starts.weights[:kept]
                errors[place] += error @ starts.weights[:kept]
                largest[place] = np.maximum(largest[place], found.max(axis=2, initial=0.0))
            errors[rows] += skipped * self.size(times, largest[rows])
        for gate in self._network.order:
            if isinstance(gate, Gate):
                self._add_departures(values, gate, self._departed(flows, gate, times))
        only_rises = self.readout.centre is not None
        return values, errors + (flows.error if only_rises else flows.spread) * self.size(times, largest)

    def _atoms(self, flows: Flows, place: Stage | Gate) -> Atoms:
        chances = flows.chances[place]
        return Atoms(self._network.times(place, len(chances))[chances > 0], chances[chances > 0])

    def _departed(self, flows: Flows, gate: Gate, times: Floats) -> Floats:
        atoms = self._atoms(flows, gate)
        count = atoms.up_to(times)
        if self.readout.kind != "time":
            return count
        return count * times - Atoms(atoms.times, atoms.weights * atoms.times).up_to(times)

    def _add_departures(self, values: Floats, gate: Gate, departed: Floats) -> None:
        onward = {
            there.node: edge["share"]
            for there, edge in self._network.graph[gate].items()
            if isinstance(there, Gate)
        }
        for row, taps in zip(values, self.readout.rows, strict=True):
            for tap in taps:
                if tap.kind == "presence" and tap.node in (gate.node, *onward):
                    row += departed * (onward.get(tap.node, 0.0) - (tap.node == gate.node))
                elif tap.node == gate.node:
                    row += departed * tap.share
