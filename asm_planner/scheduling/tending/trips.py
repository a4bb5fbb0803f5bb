"""From the order of the robot's loaded trips to their times."""

from __future__ import annotations

from collections.abc import Iterable
from typing import NamedTuple

from asm_planner.model.tending import Move, Tending


class Trip(NamedTuple):
    """Loads ``machine`` (from 1) with the job of that index, or unloads it if ``job`` is None."""

    machine: int
    job: int | None = None


def earliest_moves(tending: Tending, trips: Iterable[Trip]) -> tuple[Move, ...]:
    """Each trip as early as the robot and the machines allow."""
    travel, places, output = tending.travel, tending.places, tending.machines + 1
    now, at, moves = 0.0, 0, []
    running: dict[int, tuple[int, float]] = {}
    for machine, job in trips:
        origin, destination, ready = 0, machine, 0.0
        if job is None:
            origin, destination = machine, output
            job, ready = running.pop(machine)
        start = round(max(now + travel[at][origin], ready), 9)
        now = round(start + travel[origin][destination], 9)
        if destination == machine:
            running[machine] = (job, now + tending.jobs[job].duration)
        name, approach = tending.jobs[job].id, travel[at][origin]
        moves.append(Move(name, places[origin], places[destination], start, now, approach))
        at = destination
    return tuple(moves)


def round_robin(tending: Tending) -> tuple[Move, ...]:
    """A first schedule: longest job first, on the best number of the nearest machines in turn."""
    jobs = sorted(range(len(tending.jobs)), key=lambda job: -tending.jobs[job].duration)
    candidates = []
    for count in range(1, min(tending.machines, len(jobs)) + 1):
        machines, trips = nearest_first(tending)[:count], []
        for turn in range(len(jobs) + count):
            if turn >= count:
                trips.append(Trip(machines[turn % count]))
            if turn < len(jobs):
                trips.append(Trip(machines[turn % count], jobs[turn]))
        candidates.append(earliest_moves(tending, trips))
    return min(candidates, key=lambda moves: moves[-1].end)


def nearest_first(tending: Tending) -> list[int]:
    travel = tending.travel
    return sorted(range(1, tending.machines + 1), key=lambda m: travel[0][m] + travel[m][-1])
