"""Good plans quickly: greedy phases of one tool and fixture, explored best first at each depth."""

from __future__ import annotations

import heapq
import math
from collections.abc import Iterator
from itertools import count, islice

from asm_planner.master.bounds import Bounds
from asm_planner.master.instance import Join
from asm_planner.master.leaves import Leaves
from asm_planner.master.states import Move, State, States

Trail = tuple[tuple[Join, ...], "Trail"] | None
"""The steps undone so far, latest first: the order of assembly."""
MOST_STATES = 200_000
MOST_SPLITS = 40


def unwound(trail: Trail) -> tuple[Join, ...]:
    plan: list[Join] = []
    while trail is not None:
        joins, trail = trail
        plan += reversed(joins)
    return tuple(plan)


class Beam:
    """It proves nothing, and may miss every plan."""

    def __init__(self, states: States, leaves: Leaves, bounds: Bounds) -> None:
        self._states = states
        self._leaves = leaves
        self._bounds = bounds
        self.cutoff = math.inf

    def plans(self) -> Iterator[tuple[Join, ...] | None]:
        """Plans that beat ``cutoff``, and None after each state looked at."""
        states = self._states
        size = states.instance.size
        heaps: list[list[tuple[float, int, int, State, Trail]]] = [[] for _ in range(size)]
        heaps[0].append((0, 0, states.fixed_cost, states.root(), None))
        cheapest: dict[State, int] = {}
        order, depth, diving = count(1), 0, True
        while any(heaps) and len(cheapest) < MOST_STATES:
            while not heaps[depth]:
                depth = (depth + (-1 if diving else 1)) % size
            estimate, _, spent, state, trail = heapq.heappop(heaps[depth])
            if estimate >= self.cutoff or cheapest.get(state, spent) < spent:
                continue
            if depth == size - 1:
                diving = False
                yield unwound(trail)
                continue
            best = (math.inf, 0, 0, depth)
            for move in self._moves(state, self.cutoff - spent, diving):
                cost = spent + move.cost
                estimate = cost + self._bounds(move.state)
                if estimate < self.cutoff and cost < cheapest.get(move.state, math.inf):
                    cheapest[move.state] = cost
                    deeper = depth + len(move.joins)
                    entry = estimate, next(order), cost, move.state, (move.joins, trail)
                    heapq.heappush(heaps[deeper], entry)
                    best = min(best, (estimate, move.state.fixture, -deeper, deeper))
            depth = best[-1] if diving else (depth + 1) % size
            yield None

    def _moves(self, state: State, limit: float, diving: bool) -> Iterator[Move]:
        states, bounds = self._states, self._bounds
        floor = bounds(state)
        steps = [*states.small_steps(state)]
        changes = [(move.cost + bounds(move.state), move) for move in states.changeovers(state)]
        best = math.inf
        for estimate, move in sorted(
            [(move.cost + bounds(move.state), move) for move in steps] + changes,
            key=lambda pair: pair[0],
        ):
            if estimate >= limit or (diving and estimate >= best):
                break
            for phase in self._phases(move):
                best = min(best, phase.cost + bounds(phase.state))
                yield phase
        if state.held and bounds.after_split(state) < min(limit, best if diving else limit):
            for move in islice(states.splits(state, most=2), MOST_SPLITS):
                if max(floor, move.cost + bounds(move.state)) < limit:
                    yield self._greedy(move)

    def _phases(self, move: Move) -> Iterator[Move]:
        """The move and all that is free after it; a changeover gets the best step that it allows."""
        states, bounds = self._states, self._bounds
        phase = self._greedy(move)
        if not phase.joins:
            steps = [*states.small_steps(move.state)]
            steps = [step for step in steps if bounds(step.state) < math.inf]
            steps = steps or [*islice(states.splits(move.state, most=2), MOST_SPLITS)]
            steps = [step for step in steps if bounds(step.state) < math.inf]
            if not steps:
                return
            step = min(steps, key=lambda step: step.cost + bounds(step.state))
            phase = self._greedy(step._replace(cost=move.cost + step.cost))
        yield phase

    def _greedy(self, move: Move) -> Move:
        """Go on taking pieces off while that does not raise the estimate."""
        states, bounds = self._states, self._bounds
        cost, state, joins = move
        while state.held:
            forced = self._leaves.forced(state)
            step = forced[0] if len(forced) == 1 else None
            if step is None:
                now = bounds(state)
                steps = (*forced[:1], *states.small_steps(state))
                step = next((s for s in steps if s.cost + bounds(s.state) <= now), None)
            if step is None:
                break
            cost, state, joins = cost + step.cost, step.state, joins + step.joins
        return Move(cost, state, joins)
