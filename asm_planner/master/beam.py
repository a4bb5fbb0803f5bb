"""Good plans quickly: greedy phases of one tool and fixture, explored best first at each depth."""

from __future__ import annotations

import heapq
import math
from collections.abc import Iterable, Iterator
from itertools import chain, count, islice

from asm_planner.master.bounds import Bounds
from asm_planner.master.instance import NONE, Join
from asm_planner.master.leaves import Leaves
from asm_planner.master.states import Move, State, States

Trail = tuple[tuple[Join, ...], "Trail"] | None
"""The steps undone so far, latest first: the order of assembly."""
MOST_SPLITS = 300
BEST_SPLITS = 6
DIVING_PHASES = 6


def unwound(trail: Trail) -> tuple[Join, ...]:
    plan: list[Join] = []
    while trail is not None:
        joins, trail = trail
        plan += reversed(joins)
    return tuple(plan)


class Beam:
    """It dives for a first plan, then goes round the depths. It may miss every plan."""

    def __init__(self, states: States, leaves: Leaves, bounds: Bounds) -> None:
        self._states = states
        self._leaves = leaves
        self._bounds = bounds
        self.cutoff = math.inf
        self._finishable: dict[int, bool] = {}

    def plans(self) -> Iterator[tuple[Join, ...] | None]:
        """Plans that beat ``cutoff``, and None after each state looked at."""
        self._finishable = {}
        return self._explore(self._states.root(), self._states.fixed_cost)

    def _explore(self, root: State, spent: float) -> Iterator[tuple[Join, ...] | None]:
        size = root.waiting[0].bit_count()
        heaps: list[list[tuple[float, int, float, State, Trail]]] = [[] for _ in range(size)]
        heaps[0].append((spent, 0, spent, root, None))
        cheapest: dict[State, float] = {}
        order, depth, diving = count(1), 0, True
        while any(heaps) and len(cheapest) < self._states.meter.most_entries // 4:
            while not heaps[depth]:
                depth = (depth + (-1 if diving else 1)) % size
            estimate, _, spent, state, trail = heapq.heappop(heaps[depth])
            if estimate >= self.cutoff or cheapest.get(state, spent) < spent:
                continue
            if depth == size - 1:
                diving = False
                yield unwound(trail)
                continue
            if state != root and not all(self._can_finish(w, state.live) for w in state.waiting):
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
            diving &= best[0] < math.inf or self.cutoff == math.inf
            depth = best[-1] if diving else (depth + 1) % size
            yield None

    def _can_finish(self, whole: int, live: int) -> bool:
        """A short dive on one subassembly: a dead end in it would void all work on the others."""
        if self.cutoff < math.inf:
            return self._finishable.get(whole, True)
        if whole not in self._finishable:
            alone = State(0, (whole,), live & self._states.liaisons.touching(whole), NONE, NONE)
            self._finishable[whole] = any(islice(self._explore(alone, 0), 3 * whole.bit_count()))
        return self._finishable[whole]

    def _moves(self, state: State, limit: float, diving: bool) -> Iterator[Move]:
        states, bounds = self._states, self._bounds
        best, phases = math.inf, 0
        for estimate, move in self._ranked(
            chain(states.small_steps(state), states.changeovers(state))
        ):
            if estimate >= limit or (diving and (estimate >= best or phases == DIVING_PHASES)):
                break
            if phase := self._phase(move):
                best, phases = min(best, phase.cost + bounds(phase.state)), phases + 1
                yield phase
        if state.held and bounds.after_split(state) < min(limit, best if diving else limit):
            for estimate, move in self._ranked(self._splits(state))[:BEST_SPLITS]:
                if estimate < limit:
                    yield self._greedy(move)

    def _splits(self, state: State) -> Iterator[Move]:
        return islice(self._states.splits(state, most=2), MOST_SPLITS)

    def _ranked(self, moves: Iterable[Move]) -> list[tuple[float, Move]]:
        ranked = [(move.cost + self._bounds(move.state), move) for move in moves]
        return sorted((entry for entry in ranked if entry[0] < math.inf), key=lambda e: e[0])

    def _phase(self, move: Move) -> Move | None:
        """The move and all that is free after it; a changeover gets the best step it allows."""
        phase = self._greedy(move)
        if phase.joins:
            return phase
        steps = self._ranked(self._states.small_steps(move.state))
        if not (steps := steps or self._ranked(self._splits(move.state))):
            return None
        step = steps[0][1]
        return self._greedy(step._replace(cost=move.cost + step.cost))

    def _greedy(self, move: Move) -> Move:
        """Go on taking pieces off while that does not raise the estimate."""
        states, bounds = self._states, self._bounds
        cost, state, joins = move
        while state.held:
            forced = self._leaves.forced(state)
            step = forced[0] if len(forced) == 1 else None
            if step is None:
                now = bounds(state)
                steps = chain(forced[:1], states.small_steps(state))
                step = next((s for s in steps if s.cost + bounds(s.state) <= now), None)
            if step is None:
                break
            cost, state, joins = cost + step.cost, step.state, joins + step.joins
        return Move(cost, state, joins)
