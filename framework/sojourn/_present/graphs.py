"""The state graph in the languages of other tools: DOT, Mermaid and GraphML."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING, Any

import networkx as nx

from sojourn._errors import InputError, suggest
from sojourn._present.models import move_text
from sojourn._present.wording import printable

if TYPE_CHECKING:
    from sojourn._model import Model

_FILLS = {"up": "#e1f0fa", "degraded": "#fdf0d5", "down": "#e6e3f3", "failed": "#fbe1df"}


def export_graph(model: Model, format: str = "dot") -> str:
    if format not in WRITERS:
        raise InputError(f"unknown graph format {format!r}", fix=suggest(format, WRITERS), key="format")
    return "\n".join(WRITERS[format](_plain_graph(model.process.graph))) + "\n"


def _plain_graph(graph: nx.MultiDiGraph) -> nx.MultiDiGraph:
    """The graph with only text and numbers on it."""
    plain = nx.MultiDiGraph(name=printable(graph.graph["name"] or ""), time_unit=graph.graph["time_unit"])
    for state, node in graph.nodes(data=True):
        plain.add_node(printable(state), status=node["status"], phase=printable(node["phase"]), start=0.0)
    for entry in graph.graph["start"]:
        plain.nodes[printable(entry.state)]["start"] += float(entry.probability)
    for key, (source, target, edge) in enumerate(graph.edges(data=True)):
        label = printable(move_text(graph.nodes[source]["rule"], edge))
        plain.add_edge(printable(source), printable(target), key, label=label, done=bool(edge["done"]))
    return plain


def _nested(
    graph: nx.MultiDiGraph,
    opening: Callable[[int, str], str],
    closing: str,
    node: Callable[[str, str, dict[str, Any]], str],
) -> Iterator[str]:
    """A line for each state, inside the lines that open and close its phases."""
    inside: list[str] = []
    opened = 0
    for state, attributes in graph.nodes(data=True):
        *phases, name = state.split("/") if attributes["phase"] else [state]
        while inside != phases[: len(inside)]:
            yield "  " * len(inside) + closing
            inside.pop()
        for phase in phases[len(inside) :]:
            inside.append(phase)
            opened += 1
            yield "  " * len(inside) + opening(opened, phase)
        yield "  " * (len(inside) + 1) + node(state, name, attributes)
    for depth in range(len(inside), 0, -1):
        yield "  " * depth + closing


def _dot(graph: nx.MultiDiGraph) -> Iterator[str]:
    def quoted(text: str) -> str:
        return '"' + text.replace("\\", "\\\\").replace('"', '\\"').replace("&", "&amp;") + '"'

    def node(state: str, name: str, attributes: dict[str, Any]) -> str:
        border = ", penwidth=2.5" if attributes["start"] else ""
        return f'{quoted(state)} [label={quoted(name)}, fillcolor="{_FILLS[attributes["status"]]}"{border}];'

    yield f"digraph {quoted(graph.name)} {{"
    yield '  node [shape=box, style="rounded,filled"];'
    yield "  edge [fontsize=10];"
    yield from _nested(graph, lambda n, phase: f"subgraph cluster_{n} {{ label={quoted(phase)};", "}", node)
    for source, target, label in graph.edges(data="label"):
        yield f"  {quoted(source)} -> {quoted(target)} [label={quoted(label)}];"
    yield "}"


def _mermaid(graph: nx.MultiDiGraph) -> Iterator[str]:
    ids = {state: f"s{number}" for number, state in enumerate(graph)}

    def quoted(text: str) -> str:
        return '"' + re.sub(r"[^\w .,()=+-]", lambda sign: f"#{ord(sign[0])};", text) + '"'

    def node(state: str, name: str, attributes: dict[str, Any]) -> str:
        return f"{ids[state]}[{quoted(name)}]:::{attributes['status']}"

    yield "flowchart TD"
    yield from _nested(graph, lambda n, phase: f"subgraph p{n} [{quoted(phase)}]", "end", node)
    yield from (f"  start(( )) --> {ids[state]}" for state, chance in graph.nodes(data="start") if chance)
    for source, target, label in graph.edges(data="label"):
        yield f"  {ids[source]} -->{f'|{quoted(label)}|' if label else ''} {ids[target]}"
    yield from (f"  classDef {status} fill:{fill},color:#000" for status, fill in _FILLS.items())


def _graphml(graph: nx.MultiDiGraph) -> Iterator[str]:
    yield '<?xml version="1.0" encoding="UTF-8"?>'
    yield from nx.generate_graphml(graph)


WRITERS: dict[str, Callable[[nx.MultiDiGraph], Iterator[str]]] = {
    "dot": _dot,
    "mermaid": _mermaid,
    "graphml": _graphml,
}
