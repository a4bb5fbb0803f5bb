"""Rows that exclude no plan, but lift the bound of a position model's linear relaxation."""

from __future__ import annotations

import math

from asm_planner.master.bitsets import lowest, members
from asm_planner.master.bounds import Bounds
from asm_planner.master.instance import TICKS_PER_SECOND
from asm_planner.master.positions import Choice, Positions
from asm_planner.master.states import States


def tasks_span_the_product(plan: Positions, states: States) -> None:
    """Every bridge is done, and the other tasks take no less than a least spanning tree."""
    instance, bridges = plan.instance, states.liaisons.bridges
    for bridge in members(bridges & plan.possible):
        plan.model.equal([chosen[bridge] for chosen in plan.task], value=1)
    seconds = [
        (chosen[task], instance.duration[task] / TICKS_PER_SECOND)
        for chosen in plan.task
        for task in members(plan.possible & ~bridges)
    ]
    plan.model.between(
        states.liaisons.forest(plan.possible)[1] / TICKS_PER_SECOND, seconds, math.inf
    )


def bridges_keep_their_order(plan: Positions, states: States) -> None:
    liaisons = states.liaisons
    bridges = liaisons.bridges & plan.possible
    for earlier in members(bridges):
        later = implied = liaisons.spoils(earlier) & bridges
        for task in members(implied):
            later &= ~liaisons.spoils(task)
        for task in members(later):
            for p in plan.each_position():
                by_now = [chosen[task] for chosen in plan.task[: p + 1]]
                plan.model.at_most(by_now, [chosen[earlier] for chosen in plan.task[:p]])


def resources_are_chosen_first(plan: Positions, states: States, bounds: Bounds) -> None:
    """One variable a resource says that the plan uses it at all.

    Horváth et al. branch on fixtures first. HiGHS takes no branching priorities, but these
    variables carry the changeovers' cost and meet the landmarks, so it picks them itself.
    """
    instance = plan.instance
    fixtures = bounds.needs(instance.everything, plan.possible)
    tools = bounds.tool_needs(plan.possible)
    _cover(plan, plan.fixture, fixtures, instance.mounted_fixture)
    _cover(plan, plan.tool, tools, instance.mounted_tool)
    if bounds.landmarks:
        for tasks, candidates in bounds.landmarks.fixtures_for.items():
            if states.liaisons.bridges & tasks & plan.possible:
                for p in plan.each_position():
                    mounted = [plan.fixture.at[p][f] for f in members(candidates)]
                    plan.model.at_most([plan.task[p][lowest(tasks)]], mounted)


def _cover(plan: Positions, choice: Choice, needs: list[int], mounted: int) -> None:
    model = plan.model
    used = [model.binary() for _ in choice.at[0]]
    for k, at_all in enumerate(used):
        free = [choice.at[0][k]] if k == mounted else []
        model.at_most([at_all], [starts[k] for starts in choice.starts] + free)
        for at in choice.at:
            model.at_most([at[k]], [at_all])
    for resources in needs:
        model.at_most([], [used[k] for k in members(resources)], -1)
