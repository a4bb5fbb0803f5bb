"""Whether the names in a cell are those of the product that it is to build."""

from __future__ import annotations

from collections.abc import Collection, Iterable

from asm_planner.model.cell import Cell, matches
from asm_planner.model.errors import InputError, unknown_name
from asm_planner.model.graph import AndOrGraph
from asm_planner.model.problem import Problem


def require_fit(product: Problem | AndOrGraph, cell: Cell) -> None:
    """A misspelt name is an error. A pattern may match nothing: one cell serves many products."""

    def known(field: str, kind: str, names: Iterable[str | None], ids: Collection[str]) -> None:
        for name in names:
            if name is not None and name not in ids:
                raise InputError(unknown_name(kind, name, ids), cell.source, field)

    for robot in cell.robots:
        where = f"robots[{robot.id}]"
        known(f"{where}.tools", "tool", _literal(robot.tools, product.tool), product.tool)
        if isinstance(product, Problem):
            fixtures = _literal(robot.fixtures, product.fixture)
            known(f"{where}.fixtures", "fixture", fixtures, product.fixture)
        for change in robot.tool_changes:
            known(f"{where}.tool_changes", "tool", (change.old, change.new), product.tool)
        for entry in robot.durations:
            known(f"{where}.durations", "task", [entry.task], product.task)
            known(f"{where}.durations", "tool", [entry.tool], product.tool)
    parts = product.part if isinstance(product, Problem) else product.parts
    for transport in cell.transports:
        known("transport", "part", sorted(transport.subassembly or ()), parts)
    for task in product.tasks if isinstance(product, AndOrGraph) else ():
        if task.robot is not None and task.robot not in cell.robot:
            cause = f"the cell has no such robot: {unknown_name('robot', task.robot, cell.robot)}"
            raise InputError(cause, getattr(product, "source", None), f"tasks[{task.id}].robot")


def _literal(names: Iterable[str] | None, ids: Collection[str]) -> list[str]:
    return [
        name
        for name in names or ()
        if "*" not in name and not any(matches(known, name) for known in ids)
    ]
