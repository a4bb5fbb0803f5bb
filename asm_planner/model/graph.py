"""An AND/OR graph as given: every way to join two subassemblies is listed."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

from asm_planner.model.cell import check_ids, check_seconds
from asm_planner.model.elements import Tool
from asm_planner.model.errors import InputError, unknown_name
from asm_planner.model.problem_rules import name_some


@dataclass(frozen=True)
class GraphTask:
    """An AND node. Alternatives are further tasks with the same sides."""

    id: str
    base: frozenset[str]
    moved: frozenset[str]
    tool: str
    duration: float
    robot: str | None = None
    """None means any robot that has the tool."""


@dataclass(frozen=True, eq=False)
class AndOrGraph:
    """Making one that breaks a rule raises `InputError`."""

    name: str
    parts: tuple[str, ...]
    tools: tuple[Tool, ...]
    tasks: tuple[GraphTask, ...]
    source: str | None = None

    def __post_init__(self) -> None:
        if not self.parts:
            raise InputError("there are no parts", field="parts")
        check_ids("parts", list(self.parts))
        check_ids("tools", [tool.id for tool in self.tools])
        check_ids("tasks", [task.id for task in self.tasks])
        for tool in self.tools:
            check_seconds(f"tools[{tool.id}].changeover", tool.changeover)
        parts = frozenset(self.parts)
        for task in self.tasks:
            where = f"tasks[{task.id}]"
            check_seconds(f"{where}.duration", task.duration)
            if task.tool not in self.tool:
                raise InputError(unknown_name("tool", task.tool, self.tool), field=f"{where}.tool")
            if unknown := (task.base | task.moved) - parts:
                raise InputError(unknown_name("part", min(unknown), parts), field=where)
            if not task.base or not task.moved:
                raise InputError("both `base` and `moved` need a part", field=where)
            if both := task.base & task.moved:
                raise InputError(f"{name_some(both)} stands on both sides", field=where)

    @cached_property
    def tool(self) -> dict[str, Tool]:
        return {tool.id: tool for tool in self.tools}

    @cached_property
    def task(self) -> dict[str, GraphTask]:
        return {task.id: task for task in self.tasks}
