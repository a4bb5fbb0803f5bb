"""Depth-first branch and bound that remembers what it has proven about each state."""

from __future__ import annotations

import math
from collections.abc import Generator, Iterator
from itertools import chain, islice

from asm_planner.master.beam import Trail, unwound
from asm_planner.master.bounds import Bounds
from asm_planner.master.instance import Join
from asm_planner.master.leaves import Leaves
from asm_planner.master.states import Move, State, States

SORTED_SPLITS = 64
Visit = Generator[tuple[State, float, Trail], float, float]


class Proof:
    """What is remembered bounds a state's true cost, so it stays true as cuts are added."""

    def __init__(self, states: States, leaves: Leaves, bounds: Bounds) -> None:
        self._states = states
        self._leaves = leaves
        self._bounds = bounds
        self.known: dict[State, float] = {}

    def bound(self, state: State) -> float:
        known = self.known.get(state)
        return self._bounds(state) if known is None else known

    def attempt(self, limit: float) -> Iterator[tuple[Join, ...] | None]:
        """Yield None at each state until a plan under ``limit``; end if there is none."""
        root = self._states.root()
        stack = [self._visit(root, limit - self._states.fixed_cost, None)]
        answer = None
        while stack:
            try:
                state, left, trail = stack[-1].send(answer)  # type: ignore[arg-type]
            except StopIteration as finished:
                stack.pop()
                answer = finished.value
                continue
            if not state.held and not state.waiting:
                yield unwound(trail)
                return
            stack.append(self._visit(state, left, trail))
            answer = None
            yield None

    def _visit(self, state: State, limit: float, trail: Trail) -> Visit:
        least = math.inf
        moves = self._leaves.forced(state)
        more: Iterator[Move] = iter(())
        if not moves:
            moves = [*self._states.small_steps(state), *self._states.changeovers(state)]
            if state.held and (floor := self._bounds.after_split(state)) >= limit:
                least = floor
            else:
                more = self._states.splits(state)
                moves += islice(more, SORTED_SPLITS)
        moves.sort(key=lambda move: move.cost + self.bound(move.state))
        for move in chain(moves, more):
            value = self.bound(move.state)
            if move.cost + value < limit:
                value = yield move.state, limit - move.cost, (move.joins, trail)
            least = min(least, move.cost + value)
        self.known[state] = least
        return least
