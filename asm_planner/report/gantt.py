"""Time lines: of a plan, of a schedule for several robots, and of machine tending."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import groupby
from typing import Literal

from asm_planner.model.plan import Plan, Step
from asm_planner.model.tending import Place, TendingSchedule
from asm_planner.report.instructions import Instruction


@dataclass(frozen=True)
class Bar:
    kind: Literal["work", "tool", "fixture", "mounted", "carry", "empty", "wait"]
    start: float
    end: float
    label: str
    title: str
    key: int
    """The index of the step, or of the job, that it belongs to."""


@dataclass(frozen=True)
class Lane:
    name: str
    bars: tuple[Bar, ...]


def plan_lanes(plan: Plan, told: tuple[Instruction, ...]) -> tuple[Lane, ...]:
    """A lane for each robot of a schedule; else the steps, then the tools and fixtures in use."""
    if not any(words.end for words in told):
        return ()
    by_robot: dict[str | None, list[Bar]] = {}
    for index, (step, words) in enumerate(zip(plan.steps, told, strict=True)):
        by_robot.setdefault(step.robot, []).extend(_step_bars(index, step, words))
    lanes = [Lane(robot or "Steps", tuple(bars)) for robot, bars in by_robot.items()]
    if set(by_robot) != {None}:
        return tuple(sorted(lanes, key=lambda lane: lane.name))
    tools = Lane("Tool", _runs([step.tool for step in plan.steps], told))
    return (*lanes, tools, Lane("Fixture", _runs([step.fixture for step in plan.steps], told)))


def tending_lanes(schedule: TendingSchedule) -> tuple[Lane, ...]:
    """The robot's trips, then what each machine holds."""
    durations = {job.id: job.duration for job in schedule.jobs}
    keys = job_keys(schedule)
    robot: list[Bar] = []
    machines: dict[Place, list[Bar]] = {number + 1: [] for number in range(schedule.machines)}
    loaded_at: dict[str, float] = {}
    clock = 0.0
    for move in schedule.moves:
        job, key = move.job, keys[move.job]
        origin, destination = place_name(move.origin), place_name(move.destination)
        robot.append(Bar("empty", clock, clock + move.approach, "", f"Empty to {origin}", key))
        trip = f"{job}: {origin} to {destination}"
        robot.append(Bar("carry", move.start, move.end, job, trip, key))
        clock = move.end
        if move.origin == "input":
            loaded_at[job] = move.end
        elif job in loaded_at:
            done = loaded_at[job] + durations[job] if job in durations else move.start
            machines.setdefault(move.origin, []).extend(
                [
                    Bar("work", loaded_at[job], done, job, f"{job} on {origin}", key),
                    Bar("wait", done, move.start, "", f"{job} waits for the robot", key),
                ]
            )
    lanes = {"Robot": robot} | {f"Machine {n}": bars for n, bars in machines.items()}
    return tuple(
        Lane(name, tuple(bar for bar in bars if bar.end > bar.start + 1e-9))
        for name, bars in lanes.items()
    )


def job_keys(schedule: TendingSchedule) -> dict[str, int]:
    """Jobs numbered in the order in which they leave the input."""
    return {job: key for key, job in enumerate(dict.fromkeys(m.job for m in schedule.moves))}


def place_name(place: Place) -> str:
    return f"machine {place}" if isinstance(place, int) else place


def _step_bars(index: int, step: Step, words: Instruction) -> Iterator[Bar]:
    tool_start = words.start - step.tool_changeover
    if step.fixture_changeover:
        begin = tool_start - step.fixture_changeover
        yield Bar("fixture", begin, tool_start, "", f"Change to fixture {step.fixture}", index)
    if step.tool_changeover:
        yield Bar("tool", tool_start, words.start, "", f"Change to tool {step.tool}", index)
    yield Bar("work", words.start, words.end, str(index + 1), words.title, index)


def _runs(resources: list[str], told: tuple[Instruction, ...]) -> tuple[Bar, ...]:
    bars = []
    for name, run in groupby(range(len(resources)), resources.__getitem__):
        steps = list(run)
        bars.append(Bar("mounted", told[steps[0]].start, told[steps[-1]].end, name, name, steps[0]))
    return tuple(bars)
