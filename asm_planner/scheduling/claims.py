"""Whether what a schedule says of itself agrees with its own times."""

from __future__ import annotations

from collections.abc import Iterator

from asm_planner.model.plan import Plan
from asm_planner.model.tending import TendingSchedule

SLACK = 1e-5
"""Seconds by which a checked time may be off through rounding."""


def wrong_claims(schedule: Plan | TendingSchedule, end: float) -> Iterator[str]:
    if schedule.makespan is None or not abs(schedule.makespan - end) <= SLACK:
        yield f"makespan is {schedule.makespan}, but the schedule ends at {end:.10g} s"
    if schedule.lower_bound is None:
        return
    if schedule.lower_bound > end + SLACK:
        yield f"lower_bound is {schedule.lower_bound:g}, above the schedule's end at {end:.10g} s"
    elif schedule.status == "optimal" and schedule.lower_bound < end - 1e-3:
        yield f"the status is optimal, but lower_bound {schedule.lower_bound:g} is below {end:g}"
