"""Each step in words: what joins what, when, and what to watch for."""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass

from asm_planner.model.plan import Plan, Step
from asm_planner.report.parts_list import Item

_EXEMPTIONS = {
    "thread": "{} overlap at a thread.",
    "snap": "{} snap past each other.",
    "user": "{} are not checked for collision, as the problem asks.",
}


@dataclass(frozen=True)
class Side:
    parts: tuple[str, ...]
    label: str
    made_by: int | None
    """The index of the step that made it; None if it was there before the first."""


@dataclass(frozen=True)
class Instruction:
    title: str
    target: str
    """The part of the base that the task joins, or else the base's label."""
    base: Side
    moved: Side
    start: float
    """Seconds at which the task itself starts. Its changeovers come just before."""
    end: float
    new_tool: bool
    new_fixture: bool
    take: tuple[tuple[str, int], ...]
    """The names and quantities of the parts that no earlier step used."""
    warnings: tuple[str, ...]


def instructions(plan: Plan, items: tuple[Item, ...]) -> tuple[Instruction, ...]:
    item_of = {part: item.name for item in items for part in item.parts}
    joined_by_task = {task: pair for task, *pair in plan.liaisons}
    made_by: dict[frozenset[str], int] = {}
    mounted: dict[str | None, tuple[str | None, str | None]] = {}
    if plan.situation:
        mounted[None] = plan.situation.tool, plan.situation.fixture
    clock, result = 0.0, []
    for index, step in enumerate(plan.steps):
        base, moved = (_side(plan, parts, made_by) for parts in (step.base, step.moved))
        made_by[frozenset(step.base + step.moved)] = index
        target = next((p for p in joined_by_task.get(step.task, ()) if p in step.base), base.label)
        tool, fixture = mounted.get(step.robot, (None, None))
        mounted[step.robot] = step.tool, step.fixture
        start = step.start
        if start is None:
            start = clock + step.tool_changeover + step.fixture_changeover
        clock = start + step.duration if step.end is None else step.end
        fresh = [part for side in (moved, base) if _is_fresh(plan, side) for part in side.parts]
        result.append(
            Instruction(
                title=f"Add {moved.label} to {target}",
                target=target,
                base=base,
                moved=moved,
                start=start,
                end=clock,
                new_tool=bool(step.tool) and step.tool != tool,
                new_fixture=bool(step.fixture) and step.fixture != fixture,
                take=tuple(Counter(item_of[part] for part in fresh).items()),
                warnings=_warnings(plan, step, base, moved, target),
            )
        )
    return tuple(result)


def _is_fresh(plan: Plan, side: Side) -> bool:
    return side.made_by is None and (len(side.parts) == 1 or frozenset(side.parts) in plan.units)


def _side(plan: Plan, parts: tuple[str, ...], made_by: dict[frozenset[str], int]) -> Side:
    maker = made_by.get(frozenset(parts))
    if maker is not None:
        return Side(parts, f"the subassembly from step {maker + 1}", maker)
    if len(parts) <= 1:
        return Side(parts, "".join(parts), None)
    volumes = {p.id: p.mesh.volume for p in plan.parts if p.id in parts and p.mesh is not None}
    largest = max(parts, key=lambda part: volumes.get(part, 0.0))
    kind = "a unit of" if frozenset(parts) in plan.units else "already joined,"
    return Side(parts, f"{largest} ({kind} {len(parts)} parts)", None)


def _warnings(plan: Plan, step: Step, base: Side, moved: Side, target: str) -> tuple[str, ...]:
    warnings = []
    up = {fixture.id: fixture.up for fixture in plan.fixtures}
    for side in (base, moved):
        if side.made_by is None:
            continue
        maker = plan.steps[side.made_by]
        if maker.robot and maker.robot != step.robot:
            warnings.append(f"Fetch {side.label} from {maker.robot}.")
        if up.get(maker.fixture) != up.get(step.fixture):
            warnings.append(f"Turn {side.label} to the position shown.")
    for pair in step.ignored:
        in_title = set(pair.parts) == {moved.label, target}
        subject = "The two parts" if in_title else " and ".join(pair.parts)
        warnings.append(_EXEMPTIONS[pair.reason].format(subject))
    if step.needs_holding:
        warnings.append(f"Hold {', '.join(step.needs_holding)}: loose under gravity afterwards.")
    return tuple(warnings)
