"""The engine that gives the paper's constraint model to CP-SAT."""

from __future__ import annotations

import math
import threading
from collections.abc import Iterator
from importlib.util import find_spec
from typing import Any

from asm_planner.model.errors import InputError, MissingExtraError, Stopped
from asm_planner.scheduling.robots.cp_model import CpModel
from asm_planner.scheduling.robots.graph import Graph
from asm_planner.scheduling.robots.record import Proposal, Record

_MOST_ARCS = 15_000
_MOST_OPTIONS = 40_000
_SECONDS_AT_LEAST_EFFORT = 2.0


def require_ortools() -> None:
    if find_spec("ortools") is None:
        raise MissingExtraError("the engine cp needs OR-Tools: pip install 'asm-planner[cp]'")


def constraint_programming(graph: Graph, record: Record, efforts: range) -> Iterator[Proposal]:
    from ortools.sat.python import cp_model

    shop = graph.workshop
    if len(shop.pieces) ** 2 * shop.robots > _MOST_ARCS or len(graph.node) > _MOST_OPTIONS:
        raise InputError("the graph is too large for cp; use the engine auto", field="engine")
    for effort in efforts:
        model = CpModel(cp_model.CpModel(), graph, record.grain.step, record.ceiling)
        if record.out_of_time():
            raise Stopped
        solver = cp_model.CpSolver()
        # Some time is held back, so that geometry can still examine what is found.
        seconds = 0.9 * record.budget.seconds_left(bool(record.steps))
        solver.parameters.max_time_in_seconds = min(seconds, _SECONDS_AT_LEAST_EFFORT * 4**effort)
        solver.parameters.catch_sigint_signal = False
        status = _solved(solver, model.model, record)
        if status == cp_model.INFEASIBLE:
            yield Proposal(None, math.inf, effort)
            return
        found = status in (cp_model.OPTIMAL, cp_model.FEASIBLE)
        bound = solver.best_objective_bound * record.grain.step if found else 0.0
        yield Proposal(model.assignments(solver) if found else None, bound, effort)
        if status == cp_model.OPTIMAL:
            return


def _solved(solver: Any, model: Any, record: Record) -> Any:
    done = threading.Event()

    def watch() -> None:
        while not done.wait(0.05):
            if record.out_of_time():
                solver.stop_search()

    threading.Thread(target=watch, daemon=True).start()
    try:
        return solver.solve(model)
    finally:
        done.set()
