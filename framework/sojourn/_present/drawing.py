"""Lays out a state graph for a page: the route as a line of phases, and a small drawing of each phase.

A phase's states stand in one column, above the places that it leads to. Moves down run on the right and moves
up on the left, so a drawing is narrow enough for a phone and needs no layout engine.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, NamedTuple, TypeVar

import attrs

from sojourn._document import Diagram
from sojourn._present.wording import counted, printable, shortened

if TYPE_CHECKING:
    import networkx as nx

_MOST_CARDS, _MOST_STATES, _MOST_EXITS = 12, 12, 5
_BOX_HEIGHT, _ROW, _LANE, _LETTER, _LONGEST_LABEL = 28, 48, 9, 7.4, 24
_Item = TypeVar("_Item")


class Box(NamedTuple):
    name: str
    kind: str
    """A status, or "exit" for a place outside the phase."""
    start: bool = False

    @property
    def label(self) -> str:
        return shortened(printable(self.name), _LONGEST_LABEL)


class Card(NamedTuple):
    title: str
    block: str
    boxes: list[tuple[Box, int]]
    """Each with the y of its middle."""
    arrows: list[str]
    """SVG paths, with their heads."""
    left: int
    box_width: int
    width: int
    height: int


class Stop(NamedTuple):
    name: str
    block: str


class Drawing(NamedTuple):
    """A text among the stops or the cards says what was left out there."""

    route: list[Stop | str]
    aside: list[Stop | str]
    cards: list[Card | str]
    statuses: list[str]


@attrs.frozen(eq=False)
class RouteDiagram(Diagram):
    """A diagram that knows which outer phases make the main route. The graph alone does not say."""

    route: Sequence[str] = ()


def lay_out(diagram: Diagram) -> Drawing:
    graph = diagram.graph
    phases = graph.graph["phases"]
    members: dict[str, list[str]] = {path: [] for path in [*phases, ""]}
    for state, path in graph.nodes(data="phase"):
        members[path].append(state)
    if phases and all(graph.nodes[state]["rule"] is None for state in members[""]):
        del members[""]  # The route's ends appear as exits.
    paths = [path for path, states in members.items() if states]
    head, hidden, tail = _ends(paths)
    gap = _gap(phases[path].block for path in hidden)
    outer = {path: Stop(path, info.block) for path, info in phases.items() if "/" not in path}
    route = diagram.route if isinstance(diagram, RouteDiagram) else ()
    main = [outer.pop(name) for name in route if name in outer]
    return Drawing(
        _stops(main),
        _stops(list(outer.values())),
        [*(_card(graph, p, members[p]) for p in head), *gap, *(_card(graph, p, members[p]) for p in tail)],
        list(dict.fromkeys(graph.nodes[state]["status"] for path in paths for state in members[path])),
    )


def _ends(items: list[_Item]) -> tuple[list[_Item], list[_Item], list[_Item]]:
    """The first and the last of too many items, and those between."""
    return (items, [], []) if len(items) <= _MOST_CARDS else (items[:4], items[4:-3], items[-3:])


def _gap(blocks: Iterable[str]) -> list[str]:
    counts = Counter(blocks)
    kinds = ", ".join(
        f"{count:,} {block}" if len(counts) > 1 else block for block, count in counts.most_common(4)
    )
    more = ", …" if len(counts) > 4 else ""
    return [f"{counts.total():,} more phases ({kinds}{more})"] if counts else []


def _stops(stops: list[Stop]) -> list[Stop | str]:
    head, hidden, tail = _ends(stops)
    return [*head, *_gap(stop.block for stop in hidden), *tail]


def _card(graph: nx.MultiDiGraph, path: str, states: list[str]) -> Card:
    phase = graph.graph["phases"].get(path)
    starts = {entry.state for entry in (phase.start if phase else graph.graph["start"])}
    status = {state: graph.nodes[state]["status"] for state in states}
    if len(states) > _MOST_STATES:
        sizes, starting = Counter(status.values()), {status[state] for state in starts & status.keys()}
        groups = {s: Box(f"{s}: {counted(size, 'state')}", s, s in starting) for s, size in sizes.items()}
        box_of = {state: groups[status[state]] for state in states}
    else:
        box_of = {s: Box(s.removeprefix(f"{path}/"), status[s], s in starts) for s in states}
    moves = []
    for source, target, edge in graph.out_edges(states, data=True):
        if edge["done"] or target not in box_of:
            place = "done" if edge["done"] else next(iter(edge["enters"]), target)
            moves.append((box_of[source], Box(place, "exit")))
        else:
            moves.append((box_of[source], box_of[target]))
    exits = list(dict.fromkeys(target for _, target in moves if target.kind == "exit"))
    if len(exits) > _MOST_EXITS:
        rest = set(exits[_MOST_EXITS - 1 :])
        exits[_MOST_EXITS - 1 :] = [Box(f"{len(rest):,} other places", "exit")]
        moves = [(source, exits[-1] if target in rest else target) for source, target in moves]
    boxes = [*dict.fromkeys(box_of.values()), *exits]
    rows = {(boxes.index(source), boxes.index(target)) for source, target in set(moves)}
    return _placed(path.replace("/", " / "), phase.block if phase else "", boxes, sorted(rows))


def _placed(title: str, block: str, boxes: Sequence[Box], moves: Sequence[tuple[int, int]]) -> Card:
    down = _lanes((a, b) for a, b in moves if b > a + 1)
    up = _lanes((a, b) for a, b in moves if b <= a)
    margin = 18 + _LANE * max([*down.values(), *up.values()], default=0)
    box_width = round(max(110, 34 + _LETTER * max(_letters(box.label) for box in boxes)))
    left, right = margin, margin + box_width
    arrows = []
    for a, b in moves:
        if b == a + 1:
            arrows.append(f"M{left + box_width // 2} {_middle(a) + 14}V{_middle(b) - 15}m-4 -5l4 5l4 -5")
        elif b > a:
            arrows.append(_bend(right, 1, 16 + _LANE * down[b], _middle(a) + 6, _middle(b) - 5))
        else:
            arrows.append(_bend(left, -1, 16 + _LANE * up[b], _middle(a) + 6, _middle(b) - 5))
    placed = [(box, _middle(row)) for row, box in enumerate(boxes)]
    height = _ROW * (len(boxes) - 1) + _BOX_HEIGHT + 4
    return Card(title, block, placed, arrows, left, box_width, right + margin, height)


def _letters(label: str) -> float:
    return sum(1.8 if ord(letter) > 0x2E7F else 1.25 if letter.isupper() else 1 for letter in label)


def _middle(row: int) -> int:
    return _ROW * row + _BOX_HEIGHT // 2 + 2


def _lanes(moves: Iterable[tuple[int, int]]) -> dict[int, int]:
    """A lane for each target row. All moves to it share the lane, and short ones lie innermost."""
    spans: dict[int, set[int]] = {}
    for a, b in moves:
        spans.setdefault(b, set()).update(range(min(a, b), max(a, b) + 1))
    lanes: dict[int, int] = {}
    for target in sorted(spans, key=lambda row: len(spans[row])):
        taken = {lane for other, lane in lanes.items() if spans[other] & spans[target]}
        lanes[target] = min(set(range(len(taken) + 1)) - taken)
    return lanes


def _bend(x: int, side: int, reach: int, y_from: int, y_to: int) -> str:
    """Out of a box's side, along a lane and back in."""
    lane, across, along = x + side * reach, 5 * side, 5 if y_to > y_from else -5
    return (
        f"M{x} {y_from}H{lane - across}q{across} 0 {across} {along}V{y_to - along}"
        f"q0 {along} {-across} {along}H{x + side}m{across} -4l{-across} 4l{across} 4"
    )
