"""Each distinct block, checked and wired once, however often it is used.

Blocks come as one version for each period, and a template holds what any of the versions can do.
"""

from __future__ import annotations

from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import attrs

from sojourn._blocks import Route, State, States
from sojourn._blocks.clock import Clock
from sojourn._blocks.composite import STANDARD_EXITS
from sojourn._blocks.sharing import too_deep
from sojourn._blocks.tables import measures
from sojourn._compose.stays import Move, Share, Stay, aligned, changed_by_period, shares
from sojourn._errors import InputError, located, suggest
from sojourn._laws.reading import guarded
from sojourn._limits import MAX_LEVELS
from sojourn._rules import Rule


class Use(NamedTuple):
    """A phase: its template, its costs by period, and the phases or exits that its exits lead to."""

    template: Template
    block: str
    cost_rates: Sequence[Mapping[str, float]]
    entry_costs: Sequence[Mapping[str, float]]
    wiring: dict[str, dict[str, Share]]


@attrs.frozen(eq=False)
class Template:
    """Either `stays` or `uses` is empty. `taken` holds those `exits` that some move leads to."""

    stays: dict[str, Stay]
    uses: dict[str, Use]
    start: dict[str, Share]
    exits: Sequence[str]
    taken: Collection[str]
    states: int
    phases: int = 0
    levels: int = 0


def _key(*parts: str) -> str:
    return ".".join(filter(None, parts))


def _check_known(
    what: str, branches: Iterable[Any], key: str, *known: Collection[str], hint: str = ""
) -> None:
    for branch in branches:
        for name in (branch,) if isinstance(branch, str) else branch:
            if not any(name in names for names in known):
                fix = suggest(name, [each for names in known for each in names][:5000])
                raise InputError(
                    f"unknown {what} {name!r}", key=key, fix=f"{fix} {hint}".strip() or "Define it."
                )


@attrs.define
class Templates:
    blocks: Sequence[Mapping[str, Any]]
    """The named blocks, by period."""
    clock: Clock
    _built: dict[tuple[int, ...], tuple[Template, object]] = attrs.Factory(dict)
    _open: list[str] = attrs.Factory(list)
    _rules: dict[Rule | None, Rule | None] = attrs.Factory(dict)

    def of(self, versions: Sequence[Any], key: str = "", level: int = 0, generated: bool = False) -> Template:
        """The template of a block or of a name. `generated` says that a plugin wrote it, not the user."""
        if level > MAX_LEVELS:
            raise too_deep(key if len(key) < 100 else f"{key[:100]}...")
        names = [block for block in versions if isinstance(block, str)]
        if names:
            return self._named(versions, names[0], key, level)
        identity = tuple(map(id, versions))
        if identity not in self._built:
            # The versions are kept, so that their ids stay theirs.
            self._built[identity] = self._build(versions, key, level, generated), versions
        template = self._built[identity][0]
        if level + template.levels > MAX_LEVELS:
            raise too_deep(key)
        return template

    def _named(self, versions: Sequence[Any], name: str, key: str, level: int) -> Template:
        if name in self._open:
            circle = " -> ".join([*self._open[self._open.index(name) :], name])
            raise InputError(
                f"the block {name!r} is inside itself ({circle})",
                key=_key(key, "block"),
                fix="To go round again, lead an exit back with `on`.",
            )
        resolved = []
        for block, named in zip(versions, self.blocks, strict=True):
            if isinstance(block, str) and block not in named:
                fix = suggest(block, named) or "Add it to the model's `blocks`."
                raise InputError(f"unknown block {block!r}", key=_key(key, "block"), fix=fix)
            resolved.append(named[block] if isinstance(block, str) else block)
        self._open.append(name)
        template = self.of(resolved, f"blocks.{name}", level)
        self._open.pop()
        return template

    def _build(self, versions: Sequence[Any], key: str, level: int, generated: bool) -> Template:
        if not all(isinstance(block, States | Route) for block in versions):
            with located(key):
                expansions = {id(block): block for block in versions}
                expansions = {identity: self._expanded(block) for identity, block in expansions.items()}
            versions, generated = [expansions[id(block)] for block in versions], True
        first = versions[0]
        for block in versions[1:]:
            if type(block) is not type(first) or block.exits != first.exits:
                raise changed_by_period("a block's kind or its exits", key)
        if isinstance(first, Route):
            return self._route(versions, key, level, generated)
        return self._states(versions, key, generated)

    def _expanded(self, block: Any) -> States | Route:
        expansion = guarded(block.expand)
        if not isinstance(expansion, States | Route):
            raise InputError(
                f"the block {block.block!r} expands to {type(expansion).__name__}",
                fix="Its `expand` method must return States or a Route.",
            )
        built_in = type(block).expand.__module__.startswith("sojourn._blocks.")
        return expansion if built_in else expansion.in_unit(self.clock.unit)

    def _states(self, versions: Sequence[Any], key: str, generated: bool) -> Template:
        first, ends = versions[0], versions[0].ends or {}
        exits = tuple(dict.fromkeys([*STANDARD_EXITS, *first.exits, *ends.values()]))
        states = first.states
        for block in versions[1:]:
            if block.ends != first.ends or not (generated or block.states.keys() == states.keys()):
                raise changed_by_period("which states there are", key)
            states = {**block.states, **states}
        starts = [block.start or next(iter(block.states)) for block in versions]
        _check_known("state", starts, _key(key, "start"), states)
        _check_known("state", ends, _key(key, "ends"), states)
        start = shares(starts)
        stays = {}
        for name, state in states.items():
            try:
                stays[name] = self._stay(
                    [block.states.get(name, state) for block in versions], states, ends, exits
                )
            except InputError:
                with located(key if generated else _key(key, "states", name)):
                    raise
        for name in ends:
            if any(stays[name].entry_costs) or (name in start and not stays[name].moves):
                raise InputError(
                    f"the state {name!r} " + ("has an entry cost" if name not in start else "is a start"),
                    key=_key(key, "ends"),
                    fix="An end is not entered, so it can neither cost anything nor be the only step.",
                )
        if generated or ends:
            reached = _reached(stays, start)
            stays = {name: stay for name, stay in stays.items() if name in reached}
        taken = dict.fromkeys(
            move.destination for stay in stays.values() for move in stay.moves if move.is_exit
        )
        return Template(stays, {}, start, exits, taken, len(stays))

    def _stay(
        self,
        versions: Sequence[State],
        states: Collection[str],
        ends: Mapping[str, str],
        exits: Sequence[str],
    ) -> Stay:
        first = versions[0]
        steps = [first._step(self.clock)]
        for state in versions[1:]:
            if state.status != first.status:
                raise changed_by_period("the status of a state")
            steps.append(steps[0] if state is first else state._step(self.clock))
        rules, kept = aligned(steps)
        moves = []
        for outcome, before in enumerate(kept):
            name = steps[0].branches[before]
            if len(steps) == 1 and type(name) is str and name in states and name not in ends:
                moves.append(Move(outcome, name, False, 1.0))
                continue
            branches = [step.branches[before] for step in steps]
            hint = "An exit of your own is listed in `exits`."
            _check_known("state", branches, steps[0].key, states, exits, hint=hint)
            for name, share in shares(branches).items():
                moves.append(Move(outcome, ends.get(name, name), name in ends or name not in states, share))
        return Stay(
            first.status,
            [self._shared(rule) for rule in rules],
            [measures(state.cost_rate) for state in versions],
            [measures(state.entry_cost) for state in versions],
            moves,
        )

    def _shared(self, rule: Rule | None) -> Rule | None:
        try:
            return self._rules.setdefault(rule, rule)
        except TypeError as error:
            raise InputError(
                f"a law cannot be hashed ({error})",
                fix="Make it a frozen attrs class with tuples, not lists.",
            ) from None

    def _route(self, versions: Sequence[Any], key: str, level: int, generated: bool) -> Template:
        first = versions[0]
        if any(
            block.route != first.route or block.phases.keys() != first.phases.keys() for block in versions[1:]
        ):
            raise changed_by_period("a route", key)
        exits = tuple(dict.fromkeys([*STANDARD_EXITS, *first.exits]))
        _check_known("phase", first.route, _key(key, "route"), first.phases)
        starts = [block.start or block.route[0] for block in versions]
        _check_known("phase", starts, _key(key, "start"), first.phases)
        following = dict(zip(first.route, [*first.route[1:], "done"], strict=True))
        uses, in_turn = {}, iter(first.route)
        # Phases on the route are listed in its order, and the others keep their places among them.
        for name in [next(in_turn) if name in following else name for name in first.phases]:
            phases, where = [block.phases[name] for block in versions], _key(key, "phases", name)
            template = self.of([each.block for each in phases], where, level + 1, generated)
            for each in phases:
                _check_on(each.on, where, template.exits, first.phases, exits)
            wiring = {
                taken: shares(
                    [_leads_to(block, name, taken, following.get(name), where) for block in versions]
                )
                for taken in template.taken
            }
            block_name = getattr(phases[0].block, "block", phases[0].block)
            cost_rates = [measures(each.cost_rate) for each in phases]
            uses[name] = Use(
                template, block_name, cost_rates, [measures(each.entry_cost) for each in phases], wiring
            )
        inner_exits = dict.fromkeys(name for use in uses.values() for name in use.template.exits)
        for block in versions:
            _check_on(block.on, key, inner_exits, first.phases, exits)
        led_to = (name for use in uses.values() for branch in use.wiring.values() for name in branch)
        return Template(
            {},
            uses,
            shares(starts),
            exits,
            taken=dict.fromkeys(name for name in led_to if name not in uses),
            states=sum(use.template.states for use in uses.values()),
            phases=sum(use.template.phases + 1 for use in uses.values()),
            levels=max(use.template.levels for use in uses.values()) + 1,
        )


def _check_on(
    on: Any, key: str, offered: Collection[str], phases: Collection[str], exits: Sequence[str]
) -> None:
    for name, branch in (on or {}).items():
        _check_known("exit", [name], _key(key, "on", name), offered)
        _check_known("phase", [branch], _key(key, "on", name), phases, exits)


def _leads_to(route: Any, phase: str, taken: str, following: str | None, key: str) -> Any:
    for on in (route.phases[phase].on, route.on if following else None):
        if on and taken in on:
            return on[taken]
    if taken == "done" and following:
        return following
    if taken == "done":
        raise InputError(
            "the phase is outside `route` and does not say what follows it",
            key=key,
            fix='Add it to `route`, or give it `on.done = "PHASE"`.',
        )
    if taken != "failed" and taken not in route.exits:
        raise InputError(
            f"its exit {taken!r} leads nowhere",
            key=key,
            fix=f'Add `on.{taken} = "PHASE"`, or list it in the `exits` of the route.',
        )
    return taken


def _reached(stays: Mapping[str, Stay], start: Iterable[str]) -> set[str]:
    reached = set(start)
    pending = list(reached)
    while pending:
        for move in stays[pending.pop()].moves:
            if not move.is_exit and move.destination not in reached:
                reached.add(move.destination)
                pending.append(move.destination)
    return reached
