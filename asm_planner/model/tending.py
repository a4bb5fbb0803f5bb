"""Machine tending: one robot carries a batch of jobs through identical parallel machines."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal

from asm_planner.model.cell import check_ids, check_seconds
from asm_planner.model.errors import InputError
from asm_planner.model.plan import Status

Place = Literal["input", "output"] | int
"""A machine is its number, from 1."""
TendingEngine = Literal["auto", "milp", "benders"]
Travel = tuple[tuple[float, ...], ...]
"""Seconds from a row's place to a column's, in the order input, machine 1 to m, output."""

MAX_JOBS = 1000
MAX_MACHINES = 50


@dataclass(frozen=True)
class Job:
    id: str
    duration: float


@dataclass(frozen=True)
class Tending:
    """A batch and its cell. Making one that breaks a rule raises `InputError`."""

    machines: int
    jobs: tuple[Job, ...]
    travel: Travel
    name: str = ""
    warnings: tuple[str, ...] = ()
    sources: tuple[str, ...] = ()
    """The files that it was read from."""

    def __post_init__(self) -> None:
        check_machines(self.machines)
        if not 1 <= len(self.jobs) <= MAX_JOBS:
            cause = f"a batch has from 1 to {MAX_JOBS} jobs, not {len(self.jobs)}"
            raise InputError(cause, field="jobs")
        check_ids("jobs", [job.id for job in self.jobs])
        for job in self.jobs:
            check_seconds(f"jobs[{job.id}].duration", job.duration)
        size = self.machines + 2
        if len(self.travel) != size or any(len(row) != size for row in self.travel):
            cause = f"needs {size} rows of {size} times: the input, each machine, the output"
            raise InputError(cause, field="travel")
        for index, (place, row) in enumerate(zip(self.places, self.travel, strict=True)):
            for seconds in row:
                check_seconds(f"travel[{place}]", seconds)
            if row[index]:
                raise InputError("staying in place takes no time", field=f"travel[{place}]")

    @property
    def places(self) -> tuple[Place, ...]:
        return ("input", *range(1, self.machines + 1), "output")

    def trip(self, origin: Place, destination: Place) -> float:
        return self.travel[self.places.index(origin)][self.places.index(destination)]


@dataclass(frozen=True)
class Move:
    """A loaded trip. A job's processing starts as its trip to the machine ends."""

    job: str
    origin: Place
    destination: Place
    start: float
    end: float
    approach: float = 0.0
    """Seconds of the empty trip to ``origin``, which may start as the previous move ends."""


@dataclass(frozen=True)
class TendingSchedule:
    """Value, bound and status travel together. Without a schedule, ``reason`` says why."""

    status: Status
    makespan: float | None = None
    lower_bound: float | None = None
    moves: tuple[Move, ...] = ()
    reason: str = ""
    name: str = ""
    machines: int = 0
    jobs: tuple[Job, ...] = ()
    warnings: tuple[str, ...] = ()
    engine: str = ""
    solve_seconds: float = 0.0

    @property
    def found(self) -> bool:
        return self.status in ("optimal", "feasible")


def check_machines(machines: int) -> None:
    if not 1 <= machines <= MAX_MACHINES:
        raise InputError(f"must be from 1 to {MAX_MACHINES}, not {machines}", field="machines")


def staged_travel(machines: int, speed: float) -> Travel:
    """``speed`` times the difference in stage plus the difference in machine number."""
    check_machines(machines)
    check_seconds("speed", speed)
    spots = [(1, 1), *((2, number) for number in range(1, machines + 1)), (3, 1)]
    return tuple(
        tuple(round(speed * (abs(a[0] - b[0]) + abs(a[1] - b[1])), 9) for b in spots) for a in spots
    )
