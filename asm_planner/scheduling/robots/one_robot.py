"""A cell's problem as the one-robot planner can take it."""

from __future__ import annotations

from dataclasses import replace

from asm_planner.model.cell import Cell
from asm_planner.model.problem import Problem


def is_a_plan(cell: Cell) -> bool:
    """Whether the cell's best schedule is the best plan of `as_one_robot`."""
    robot = cell.robots[0]
    return (
        len(cell.robots) == 1
        and all(change.old is None for change in robot.tool_changes)
        and all(entry.tool is None for entry in robot.durations)
    )


def as_one_robot(problem: Problem, cell: Cell) -> Problem:
    """The first robot's times, with the tools and fixtures that any robot has."""
    robot = cell.robots[0]
    tools = {tool for tool in problem.tool if any(r.has_tool(tool) for r in cell.robots)}
    fixtures = {f for f in problem.fixture if any(r.has_fixture(f) for r in cell.robots)}

    def within(named: tuple[str, ...], owned: set[str]) -> tuple[str, ...]:
        return tuple(name for name in named if name in owned)

    tasks = [replace(t, duration=robot.duration(t.id, "", t.duration)) for t in problem.tasks]
    if len(tools) < len(problem.tools):
        tasks = [replace(t, tools=within(problem.tools_for(t), tools)) for t in tasks]
    if len(fixtures) < len(problem.fixtures):
        tasks = [replace(t, fixtures=within(problem.fixtures_for(t), fixtures)) for t in tasks]
    mounts = [
        replace(t, changeover=robot.tool_change(None, t.id, t.changeover)) for t in problem.tools
    ]
    # A schedule starts with nothing mounted.
    return replace(
        problem, tasks=tuple(tasks), tools=tuple(mounts), mounted_tool=None, mounted_fixture=None
    )
