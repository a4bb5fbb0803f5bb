"""A first plan: always the most promising phase, and a jump back out of each dead end."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import NamedTuple

from asm_planner.master.bitsets import is_single, mask_of
from asm_planner.master.bounds import Bounds
from asm_planner.master.instance import Join
from asm_planner.master.leaves import Leaves
from asm_planner.master.phases import Phases
from asm_planner.master.states import Move, State, States

MOST_DEAD_ENDS = 200


class DeadEnd(NamedTuple):
    """A subassembly that would not come apart. More pieces around it help only by bringing
    a fixture that can hold some of it, or a task that closes a cycle."""

    pieces: int
    helpful_tasks: int
    helpful_fixtures: int


class Dive:
    """What it takes for a dead end may not be one, so it proves nothing."""

    def __init__(self, states: States, leaves: Leaves, bounds: Bounds) -> None:
        self._states = states
        self._bounds = bounds
        self._phases = Phases(states, bounds, leaves, self._estimate)
        self._dead_ends: list[DeadEnd] = []

    def plans(self) -> Iterator[tuple[Join, ...] | None]:
        """None after each phase, and last a plan if it finds one."""
        self._dead_ends = []
        trail = [Move(0, self._states.root())]
        while trail and len(self._dead_ends) < MOST_DEAD_ENDS:
            state = trail[-1].state
            if not state.held and not state.waiting:
                yield tuple(join for move in trail for join in move.joins)[::-1]
                return
            if self._estimate(state) == math.inf:
                trail.pop()
                continue
            phases = self._phases.after(state, math.inf, hasty=True)
            best = min(phases, key=self._merit, default=None)
            if best is None:
                self._dead_ends += [
                    self._dead_end(w, state) for w in (state.held, *state.waiting) if w
                ]
                trail.pop()
            else:
                trail.append(best)
            yield None

    def _merit(self, move: Move) -> float:
        return move.cost + self._estimate(move.state)

    def _dead_end(self, pieces: int, state: State) -> DeadEnd:
        states = self._states
        touching = states.liaisons.touching(pieces)
        holds = enumerate(states.instance.holds)
        fixtures = mask_of(fixture for fixture, held in holds if not is_single(held & pieces))
        return DeadEnd(
            pieces,
            touching & ~state.live & ~states.liaisons.bridges,
            fixtures & ~states.fixtures_in(pieces),
        )

    def _estimate(self, state: State) -> float:
        for pieces, tasks, fixtures in self._dead_ends:
            if not tasks & state.live:
                for whole in (state.held, *state.waiting):
                    if not pieces & ~whole and not fixtures & self._states.fixtures_in(whole):
                        return math.inf
        return self._bounds(state)
