"""The search engine: a beam for plans and a branch and bound for proof take turns."""

from __future__ import annotations

import math
from collections.abc import Iterator

from asm_planner.master.beam import Beam
from asm_planner.master.bounds import Bounds
from asm_planner.master.clock import Clock
from asm_planner.master.engine import Proposal
from asm_planner.master.instance import Join
from asm_planner.master.leaves import Leaves
from asm_planner.master.proof import Proof
from asm_planner.master.pruning import Pruning
from asm_planner.master.rules import Rules
from asm_planner.master.states import States
from asm_planner.model.control import Stop

TURN = 5000


class Search:
    def __init__(self, rules: Rules, stop: Stop, pruning: Pruning = Pruning()) -> None:
        self._clock = Clock(stop)
        self._rules = rules
        states = self._states = States(rules, pruning, self._clock)
        leaves, bounds = Leaves(states), Bounds(states)
        self._beam = Beam(states, leaves, bounds)
        self._proof = Proof(states, leaves, bounds)
        self._bans = -1
        self._bound: float = 0
        self._cutoff = math.inf

    def propose(self, cutoff: float, incumbent: tuple[Join, ...] | None) -> Proposal:
        self._cutoff = self._beam.cutoff = cutoff
        if self._bans != len(self._rules.bans):
            self._bans = len(self._rules.bans)
            self._plans = self._beam.plans() if self._states.pruning.warm_start else iter(())
            self._proofs = self._prove()
        self._raise_bound()
        for source in (self._plans, self._proofs):
            end = self._clock.work + TURN
            while self._bound < cutoff and self._clock.work < end:
                joins = next(source, False)
                if joins is False:
                    break
                if isinstance(joins, tuple) and self._rules.instance.total(joins) < cutoff:
                    return Proposal(joins, self._bound)
        return Proposal(None, self._bound)

    def _raise_bound(self) -> None:
        states = self._states
        self._bound = max(self._bound, states.fixed_cost + self._proof.bound(states.root()))

    def _prove(self) -> Iterator[tuple[Join, ...] | None]:
        while self._bound < self._cutoff:
            yield from self._proof.attempt(min(self._cutoff, self._bound + 10**9))
            self._raise_bound()
