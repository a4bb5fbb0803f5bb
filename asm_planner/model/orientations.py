"""Fixtures that differ only in which way is up. Free-flying parts cannot tell them apart."""

from __future__ import annotations

from collections import defaultdict
from dataclasses import replace

from asm_planner.model.elements import Fixture
from asm_planner.model.problem import Problem


def turned_fixtures(problem: Problem) -> list[list[Fixture]]:
    """The fixtures in groups whose members can replace each other in any step, gravity aside."""
    named = {cut.fixture for cut in problem.cuts} | {problem.mounted_fixture}
    lists = {task.fixtures for task in problem.tasks if task.fixtures is not None}
    groups: dict[object, list[Fixture]] = defaultdict(list)
    for fixture in problem.fixtures:
        if fixture.mesh is not None or fixture.id in named:
            groups[fixture.id].append(fixture)
        else:
            offered = tuple(fixture.id in each for each in lists)
            groups[replace(fixture, id="", up=(0.0, 0.0, 1.0)), offered].append(fixture)
    return list(groups.values())


def one_way_up(problem: Problem) -> Problem:
    """The problem with one fixture of each group: the same optimum, and less to search."""
    kept = {group[0].id: group[0] for group in turned_fixtures(problem)}
    if len(kept) == len(problem.fixtures):
        return problem
    tasks = tuple(
        task
        if task.fixtures is None
        else replace(task, fixtures=tuple(name for name in task.fixtures if name in kept))
        for task in problem.tasks
    )
    return replace(problem, fixtures=tuple(kept.values()), tasks=tasks)
