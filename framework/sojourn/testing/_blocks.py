"""Checks of a block. It is used as a phase of a route, where every exit but `done` counts as a failure."""

from __future__ import annotations

import tomllib

from sojourn._blocks import Block, Phase, Route, States
from sojourn._errors import InputError
from sojourn._files import from_document
from sojourn._model import Model
from sojourn.testing._expect import by_name, expect, expect_close
from sojourn.testing._values import expect_refusals, expect_same_from_file, pickles


def _exits(block: Block) -> dict[str, str]:
    return dict.fromkeys(block.expand().exits, "failed")


def _route(block: Block, *names: str) -> Model:
    phases = dict.fromkeys(names or ["only"], Phase(block, on=_exits(block) or None))
    return Model(Route(phases), name="check", start_at="08:00")


def expands_the_same_each_time(block: Block) -> None:
    inside = block.expand()
    expect(isinstance(inside, States | Route), f"expand gives a {type(inside).__name__}, not States or Route")
    expect(inside == block.expand(), "two calls of expand differ")


def can_be_done(block: Block) -> None:
    model = _route(block)
    expect(model.process.done.any(), "no state leads to `done`, so a route cannot go on after it")


def composes_in_a_route(block: Block) -> None:
    """Two in a row take twice as long as one."""
    once = _route(block)
    if once.process.has_timetable:
        _route(block, "first", "second").passage("done", seed=1)
        return
    one, two = (model.passage("done") for model in (once, _route(block, "first", "second")))
    expect_close("the chance of passing two", two.probability, one.probability**2, 1e-9)
    expect_close("the mean time through two", two.mean, 2 * one.mean, 1e-8 * one.mean)


def refuses_bad_parameters(block: Block) -> None:
    """Each bad value raises InputError, or else still gives a model that composes."""

    document = tomllib.loads(_route(block).dumps())

    def compose(phase: object) -> object:
        return from_document({**document, "phases": {"only": phase}}).process

    expect_refusals(document["phases"]["only"], compose)


def survives_a_model_file(block: Block) -> None:
    expect_same_from_file(_route(block))


def every_parameter_matters(block: Block) -> None:
    """A number that changes nothing was forgotten in `expand`."""
    model = _route(block)
    for path, value in model.parameters().items():
        for other in (value * 0.99, value * 1.01):
            try:
                changed = model.with_values({path: other})
            except InputError:
                continue
            expect(
                not value or _inside(changed) != _inside(model), f"{path.partition('/')[2]} changes nothing"
            )


def _inside(model: Model) -> object:
    graph = model.graph
    return list(graph.nodes(data=True)), list(graph.edges(data=True)), graph.graph


CHECKS = by_name(
    expands_the_same_each_time,
    can_be_done,
    composes_in_a_route,
    every_parameter_matters,
    refuses_bad_parameters,
    pickles,
    survives_a_model_file,
)
