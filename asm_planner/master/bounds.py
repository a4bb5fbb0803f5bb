"""Lower bounds on the cost from a state to single pieces."""

from __future__ import annotations

import math

from asm_planner.master.bitsets import members, union
from asm_planner.master.instance import NONE
from asm_planner.master.states import State, States


class Bounds:
    """Durations, fixture changeovers and tool changeovers are bounded apart, and added."""

    def __init__(self, states: States) -> None:
        self._states = states
        instance = self._instance = states.instance
        self._refund = states.refund(
            State(0, (), 0, instance.mounted_tool, instance.mounted_fixture)
        )
        self.forget()

    def forget(self) -> None:
        self._needs: dict[int, list[int]] = {}

    def __call__(self, state: State) -> float:
        self._states.clock.tick()
        if not state.held and not state.waiting:
            return -self._states.refund(state)
        durations = self.durations(state)
        if durations == math.inf:
            return durations
        return durations + self.fixtures(state) + self.tools(state) - self._refund

    def durations(self, state: State) -> float:
        """The tasks still to be undone span each subassembly."""
        size, duration = self._states.liaisons.forest(state.live)
        steps = sum(whole.bit_count() - 1 for whole in (state.held, *state.waiting) if whole)
        if size < steps:
            return math.inf
        return duration if self._states.pruning.spanning_tree else 0

    def fixtures(self, state: State) -> float:
        states = self._states
        return sum(
            min(
                (states.mounting(f, state.prepaid) for f in members(states.holders(whole))),
                default=math.inf,
            )
            for whole in state.waiting
        )

    def tools(self, state: State) -> float:
        instance = self._instance
        if state.live not in self._needs:
            needs = set()
            for tasks in instance.tasks_at:
                tasks &= state.live
                needs.add(sum(1 << z for z, w in enumerate(instance.tasks_with_tool) if w & tasks))
            self._needs[state.live] = sorted(needs - {0}, key=int.bit_count)
        total, counted = 0, 0 if state.tool == NONE else 1 << state.tool
        for tools in self._needs[state.live]:
            if not tools & counted:
                counted |= tools
                total += min(instance.tool_cost[tool] for tool in members(tools))
        return total

    def after_split(self, state: State) -> float:
        """A bound on the cost from this state if several pieces come off next."""
        instance = self._instance
        others = union(instance.fixtures_at, state.held ^ 1 << instance.grasp[state.fixture])
        extra = min(
            (self._states.mounting(f, state.prepaid) for f in members(others)), default=math.inf
        )
        return (
            self.durations(state) + self.fixtures(state) + self.tools(state) - self._refund + extra
        )
