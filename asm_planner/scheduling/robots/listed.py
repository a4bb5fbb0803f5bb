"""Scheduling an AND/OR graph that is given whole."""

from __future__ import annotations

import contextlib
import math
from collections import defaultdict
from dataclasses import replace

from asm_planner.model.cell import Cell
from asm_planner.model.control import Budget, Report, unreported
from asm_planner.model.elements import Fixture
from asm_planner.model.errors import Stopped
from asm_planner.model.graph import AndOrGraph
from asm_planner.model.plan import Plan
from asm_planner.model.problem_rules import name_some
from asm_planner.scheduling.robots.engines import EVERY_EFFORT, engine_named
from asm_planner.scheduling.robots.graph import Graph
from asm_planner.scheduling.robots.record import Record
from asm_planner.scheduling.robots.workshop import Join, Workshop


def schedule_graph(
    listed: AndOrGraph,
    cell: Cell,
    engine: str = "auto",
    budget: Budget | None = None,
    report: Report = unreported,
) -> Plan:
    name, propose = engine_named(engine)
    if len(listed.parts) == 1:
        return Plan("optimal", lower_bound=0.0, makespan=0.0, engine=name)
    pieces = [frozenset([part]) for part in listed.parts]
    anyone = all(task.robot is None for task in listed.tasks)
    shop = Workshop(cell, pieces, listed.tools, [Fixture("", "")], interchangeable=anyone)
    joins = _joins(listed, shop)
    record = Record(name, budget or Budget(), report)
    record.measure(shop, (d for group in joins.values() for join in group for d in join.durations))
    with contextlib.suppress(Stopped):
        graph = Graph(shop, lambda whole: joins.get(whole, ()), record.out_of_time)
        if not graph:
            return Plan("infeasible", reason=_dead_end(shop, joins), engine=name)
        for found, bound, _ in propose(graph, record, EVERY_EFFORT):
            record.iterations += 1
            if found:
                record.keep(found, shop.timed(found, [shop.step(each) for each in found]))
            record.prove(bound)
    plan = record.plan()
    return plan if plan.found else replace(plan, reason="stopped early; allow more time")


def _joins(listed: AndOrGraph, shop: Workshop) -> dict[int, list[Join]]:
    joins, tools = defaultdict(list), list(listed.tool)
    for task in listed.tasks:
        times = zip(shop.cell.robot, shop.durations(task.id, task.tool, task.duration), strict=True)
        durations = tuple(time if task.robot in (None, r) else math.inf for r, time in times)
        base, moved = shop.mask(task.base), shop.mask(task.moved)
        if min(durations) < math.inf:
            joins[base | moved].append(
                Join(task.id, base, moved, tools.index(task.tool), 1, durations)
            )
    return dict(joins)


def _dead_end(shop: Workshop, joins: dict[int, list[Join]]) -> str:
    seen, waiting, unmade = set(), [shop.whole], []
    while waiting:
        if (whole := waiting.pop()) not in seen and whole.bit_count() > 1:
            seen.add(whole)
            waiting += [half for join in joins.get(whole, ()) for half in (join.first, join.second)]
            unmade += [] if whole in joins else [whole]
    parts = name_some(shop.parts(max(unmade, key=int.bit_count)), 12)
    return f"the graph has no complete tree: no task that this cell can do makes [{parts}]"
