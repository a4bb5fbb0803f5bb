"""The paper's logic-based Benders decomposition: assign the machines, then sequence the robot."""

from __future__ import annotations

from asm_planner.scheduling.tending.highs_model import HighsModel
from asm_planner.scheduling.tending.milp import require_small, sequence
from asm_planner.scheduling.tending.record import Record

_FIRST_VISIT_SHARE = 0.25
"""Of the time left, for an assignment's sequence; one that comes again gets all of it."""


def benders(record: Record) -> None:
    tending, budget = record.tending, record.budget
    require_small(tending)
    master = HighsModel(record.makespan)
    on = master.binaries((len(tending.jobs), tending.machines))
    for row in on:
        master.one_of(row)
    for column in on.T:
        work = zip(column, (-job.duration for job in tending.jobs), strict=True)
        master.at_least([(master.makespan, 1.0), *work], 0.0)
    visited = set()
    while not record.finished():
        share = _FIRST_VISIT_SHARE * budget.seconds_left(have_plan=True)
        proposal = master.solve(share, record.out_of_time)
        record.prove(proposal.bound)
        if proposal.values is None or record.finished():
            continue
        machine_of = tuple(proposal.values[on].argmax(axis=1).tolist())
        seconds = budget.seconds_left(have_plan=True) if machine_of in visited else share
        visited.add(machine_of)
        # The cut is a proven bound even where the subproblem ran out of time.
        least = sequence(record, machine_of, seconds)
        same = [(on[job, machine], -least) for job, machine in enumerate(machine_of)]
        master.at_least([(master.makespan, 1.0), *same], least * (1 - len(same)))
