"""The master's side of the subproblem: it has plans examined, and keeps the cuts."""

from __future__ import annotations

from collections.abc import Sequence

from asm_planner.master.blocking import Blocking
from asm_planner.master.instance import Instance, Join
from asm_planner.master.rules import Rules
from asm_planner.model.control import Stop
from asm_planner.model.cut import Cut
from asm_planner.model.errors import Stopped
from asm_planner.model.plan import Step
from asm_planner.model.subproblem import MAX_EFFORT, Subproblem


class Examiner:
    """A *doubt* is a cut that is not proven. While the rules hold one, no bound counts."""

    def __init__(self, instance: Instance, subproblem: Subproblem | None, stop: Stop) -> None:
        self._instance = instance
        self._subproblem = subproblem
        self._stop = stop
        self._blocking = None if subproblem is None else Blocking(instance, subproblem, stop)
        self._freed: dict[Join, Step] = {}
        self._proven: dict[Cut, None] = {}
        self._doubts: dict[Cut, None] = {}
        self._effort = 0
        self.rules = Rules(instance, self._blocking)
        self.in_doubt = False
        self.only_bounding = False
        """No effort is left, and the rules leave out the doubts, to find what can be proven."""
        self._given = [cut for cut in instance.problem.cuts if not cut.proven]
        """The problem's own doubts. Each joins the rules when a plan meets it."""

    @property
    def cut_count(self) -> int:
        return len(self._proven) + len(self._doubts)

    @property
    def can_try_harder(self) -> bool:
        return self._effort < MAX_EFFORT

    def cuts(self, plan: Sequence[Join]) -> tuple[Cut, ...]:
        decisive = [] if self._blocking is None else self._blocking.decisive(plan)
        steps = [(self._instance.step(join), join) for join in plan]
        standing = [cut for cut in self._doubts if not any(self._hits(cut, *s) for s in steps)]
        return tuple(dict.fromkeys([*self._proven, *decisive, *standing]))

    def _hits(self, cut: Cut, step: Step, join: Join) -> bool:
        if cut.task != step.task:
            return False
        first, second = (set(self._instance.parts(side)) for side in (join.first, join.second))
        moved = "first" if step.moved[0] in first else "second"
        return cut.forbids(first, second, step.tool, step.fixture, moved)  # type: ignore[arg-type]

    def examine(self, plan: Sequence[Join], thorough: bool) -> tuple[Step, ...] | None:
        """The steps with their paths, or None once the rules have been told what is wrong.

        The last step goes first: an engine that works backwards will keep those that passed.
        Unless ``thorough``, the first failure ends the examination.
        """
        for join in plan if self._given else ():
            if hits := [
                cut for cut in self._given if self._hits(cut, self._instance.step(join), join)
            ]:
                self._learn(hits)
                return None
        if self._subproblem is None or self._blocking is None:
            return tuple(map(self._instance.step, plan))
        if collisions := [cut for join in plan for cut in self._blocking.collisions(join)]:
            self._learn(collisions)
            return None
        for join in reversed(plan):
            passed = join in self._freed or self._free(join, self._subproblem)
            if not (passed or thorough or self.only_bounding):
                break
        if all(join in self._freed for join in plan):
            return tuple(self._freed[join] for join in plan)
        return None

    def _free(self, join: Join, subproblem: Subproblem) -> bool:
        if self._stop():
            raise Stopped
        step = self._instance.step(join)
        if self.only_bounding and any(self._hits(cut, step, join) for cut in self._doubts):
            return False
        verdict = subproblem.examine(step, 0 if self.only_bounding else self._effort, self._stop)
        if verdict.step is not None:
            self._freed[join] = verdict.step
            return True
        cuts = [cut for cut in verdict.cuts if self._concerns_problem(cut)]
        hits = [cut for cut in cuts if self._hits(cut, step, join)]
        if not hits:
            raise AssertionError(f"no cut forbids the refused step of task {step.task}")
        self._learn([cut for cut in cuts if cut.proven or not any(hit.proven for hit in hits)])
        return False

    def _concerns_problem(self, cut: Cut) -> bool:
        problem = self._instance.problem
        return cut.task in problem.task and (cut.fixture is None or cut.fixture in problem.fixture)

    def _learn(self, cuts: Sequence[Cut]) -> None:
        for cut in cuts:
            (self._proven if cut.proven else self._doubts)[cut] = None
        if self.only_bounding:
            cuts = [cut for cut in cuts if cut.proven]
        self.in_doubt |= any(not cut.proven for cut in cuts)
        self.rules.add(cuts)

    def reconsider(self) -> None:
        """Withdraw the doubts, to examine their steps with more effort if any is left."""
        if self.can_try_harder:
            self._effort += 1
            self._doubts.clear()
        else:
            self.only_bounding = True
        self.rules = Rules(self._instance, self._blocking)
        self.rules.add(self._proven)
        self.in_doubt = False
