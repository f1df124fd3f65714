"""Templates laid out under their paths, as one list of states and one of transitions, and then as graphs."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, TypeAlias

import attrs
import networkx as nx

from sojourn._blocks.tables import measures
from sojourn._compose.stays import Share, Stay
from sojourn._compose.templates import Template, Use
from sojourn._errors import InputError
from sojourn._limits import MAX_TRANSITIONS
from sojourn._process import Entry, PhaseInfo

Targets: TypeAlias = dict[tuple[str, tuple[str, ...], bool], Share]
"""Where an exit leads: (state, the phases entered, whether the model's exit is taken) → share."""


@attrs.define
class Layout:
    periods: int
    start: Targets = attrs.Factory(dict)
    stays: dict[str, tuple[Stay, str]] = attrs.Factory(dict)
    phases: dict[str, tuple[Use, Targets]] = attrs.Factory(dict)
    _exits: dict[str, Mapping[str, Targets]] = attrs.Factory(dict)
    _transitions: int = 0

    @classmethod
    def of(cls, top: Template, repeat: bool, periods: int) -> Layout:
        layout = cls(periods, _entries(top, ""))
        exits: dict[str, Targets] = {name: {(name, (), name == "done"): 1.0} for name in top.taken}
        if repeat:
            exits["done"] = {
                (state, enters, True): share for (state, enters, _), share in layout.start.items()
            }
        layout._place(top, "", exits)
        nothing = [measures(None)] * periods
        for name in top.exits:
            if name in top.taken and not (repeat and name == "done"):
                if name in layout.stays:
                    raise InputError(
                        f"{name!r} is both a state and an exit", key="ends", fix="Rename the state."
                    )
                status = "failed" if name == "failed" else "up"
                layout.stays[name] = Stay(status, [None] * periods, nothing, nothing, ()), ""
        return layout

    def _place(self, template: Template, path: str, exits: Mapping[str, Targets]) -> None:
        prefix = f"{path}/" if path else ""
        if template.stays:
            self._exits[path] = exits
        for name, stay in template.stays.items():
            self.stays[prefix + name] = stay, path
            self._count(sum([len(exits[move.destination]) if move.is_exit else 1 for move in stay.moves]))
        ways_in = {name: _entries(use.template, prefix + name) for name, use in template.uses.items()}
        for name, use in template.uses.items():
            self.phases[prefix + name] = use, ways_in[name]
            inner: dict[str, Targets] = {}
            for taken, branch in use.wiring.items():
                targets = inner[taken] = {}
                for destination, share in branch.items():
                    for target, chance in (ways_in.get(destination) or exits[destination]).items():
                        targets[target] = targets.get(target, 0.0) + share * chance
            self._place(use.template, prefix + name, inner)

    def _count(self, transitions: int) -> None:
        self._transitions += transitions * self.periods
        if self._transitions > MAX_TRANSITIONS:
            raise InputError(
                f"the model has more than {MAX_TRANSITIONS:,} transitions, counted in every period",
                fix="Use fewer or smaller blocks.",
            )

    def graph(self, period: int, attributes: Mapping[str, Any]) -> nx.MultiDiGraph:
        def now(share: Share) -> float:
            return share if type(share) is float else float(share[period])

        def entries(targets: Targets) -> tuple[Entry, ...]:
            return tuple(Entry(state, now(share), enters) for (state, enters, _), share in targets.items())

        phases = {
            path: PhaseInfo(use.block, entries(ways_in), use.cost_rates[period], use.entry_costs[period])
            for path, (use, ways_in) in self.phases.items()
        }
        graph = nx.MultiDiGraph(**attributes, start=entries(self.start), phases=phases)
        for state, (stay, phase) in self.stays.items():
            graph.add_node(
                state,
                rule=stay.rules[period],
                status=stay.status,
                phase=phase,
                cost_rate=stay.cost_rates[period],
                entry_cost=stay.entry_costs[period],
            )
        # A model may spell out the state that its exit would become.
        end = "done" if "done" in self.stays and not self.stays["done"][0].moves else None
        for state, (stay, phase) in self.stays.items():
            prefix = f"{phase}/" if phase else ""
            for outcome, name, is_exit, share in stay.moves:
                if not is_exit:
                    target = prefix + name
                    graph.add_edge(
                        state, target, outcome=outcome, share=now(share), enters=(), done=target == end
                    )
                    continue
                for (target, enters, done), chance in self._exits[phase][name].items():
                    graph.add_edge(
                        state, target, outcome=outcome, share=now(share * chance), enters=enters, done=done
                    )
        return graph


def _entries(template: Template, path: str) -> Targets:
    """The ways into the block at `path`."""
    prefix, entered = (f"{path}/", (path,)) if path else ("", ())
    if template.stays:
        return {(prefix + name, entered, False): share for name, share in template.start.items()}
    return {
        (state, entered + enters, False): share * chance
        for name, share in template.start.items()
        for (state, enters, _), chance in _entries(template.uses[name].template, prefix + name).items()
    }
