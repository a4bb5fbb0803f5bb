"""Which joins a problem allows, given the cuts that are known so far."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from asm_planner.model.cell import Cell
from asm_planner.model.control import Stop
from asm_planner.model.cut import Cut
from asm_planner.model.elements import Task
from asm_planner.model.plan import Step
from asm_planner.model.problem import LOAD_SLACK, Problem
from asm_planner.model.subproblem import Subproblem
from asm_planner.scheduling.robots.splits import Splits
from asm_planner.scheduling.robots.workshop import Join, Workshop, bits


class _Ban(NamedTuple):
    first: int
    second: int
    tool: int | None
    fixtures: int
    cut: Cut


class Rules:
    def __init__(
        self, problem: Problem, cell: Cell, subproblem: Subproblem | None, stop: Stop
    ) -> None:
        self.problem = problem
        self.workshop = shop = Workshop(cell, problem.pieces, problem.tools, problem.fixtures)
        self.splits = Splits(problem, shop, subproblem, stop)
        self.pair = {task.id: shop.mask(task.parts) for task in problem.tasks}
        shop.composites = tuple(tuple(self.pair[t] for t in group) for group in problem.composites)
        self._composite = {t: i for i, group in enumerate(problem.composites) for t in group}
        self.tool_number = {tool.id: index for index, tool in enumerate(shop.tools)}
        self.fixture_number = {fixture.id: index for index, fixture in enumerate(shop.fixtures)}
        self.requires = {task.id: tuple(map(shop.mask, task.requires)) for task in problem.tasks}
        self.ways = {task.id: list(self._ways(task)) for task in problem.tasks}
        """For each task: (tool, fixtures, each robot's duration) that some robot can do."""
        self.tasks = [
            t for t in problem.tasks if self.ways[t.id] and self.pair[t.id].bit_count() > 1
        ]
        self._grasped = [1 << shop.piece_of[fixture.grasps] for fixture in shop.fixtures]
        self._holds = [
            shop.whole if f.holds is None else ~shop.mask(problem.part.keys() - f.holds)
            for f in shop.fixtures
        ]
        self._masses = [sum(problem.part[p].mass or 0.0 for p in piece) for piece in shop.pieces]
        self._holding: dict[int, int] = {}
        self._may_exist: dict[int, bool] = {}
        self._bans: dict[str, list[_Ban]] = defaultdict(list)
        self.cuts: dict[Cut, None] = {}
        self.history: list[_Ban] = []
        """The bans in the order learnt, by which a cache of joins can tell what is stale."""
        self.in_doubt = False
        """Whether a cut that is not proven forbids joins, so that no bound counts."""
        self.learn(problem.cuts)

    def learn(self, cuts: Iterable[Cut]) -> None:
        shop = self.workshop
        for cut in cuts:
            offered = cut.fixture is None or cut.fixture in self.fixture_number
            if cut in self.cuts or cut.task not in self.pair or not offered:
                continue
            self.cuts[cut] = None
            self.in_doubt |= not cut.proven
            first, second = shop.mask(cut.with_first), shop.mask(cut.with_second)
            if cut.exact and shop.parts(first | second) != cut.with_first | cut.with_second:
                continue
            tool = None if cut.tool is None else self.tool_number[cut.tool]
            fixtures = -1 if cut.fixture is None else 1 << self.fixture_number[cut.fixture]
            self._bans[cut.task].append(_Ban(first, second, tool, fixtures, cut))
            self.history.append(self._bans[cut.task][-1])

    def forget_doubts(self) -> None:
        self.history += [ban for ban in self.history if not ban.cut.proven]
        self.in_doubt = False
        self.cuts = {cut: None for cut in self.cuts if cut.proven}
        for bans in self._bans.values():
            bans[:] = [ban for ban in bans if ban.cut.proven]

    def may_exist(self, whole: int) -> bool:
        """False if no fixture holds a subassembly, or the tasks within it cannot connect it."""
        if whole not in self._may_exist:
            reached, before = whole & -whole, 0
            pairs = {self.pair[task.id] for task in self.tasks_within(whole)}
            while reached != before:
                before = reached
                for pair in pairs:
                    reached |= pair if pair & reached else 0
            self._may_exist[whole] = reached == whole
        return self._may_exist[whole]

    def tasks_within(self, whole: int) -> list[Task]:
        """Those that could be a subassembly's last, as far as is known before it is split."""
        if not self._fixtures_holding(whole):
            return []
        return [
            task
            for task in self.tasks
            if not self.pair[task.id] & ~whole
            and all(group & whole in (0, group) for group in self.requires[task.id])
        ]

    def joins(self, task: Task, first: int, second: int) -> Iterator[Join]:
        """For a task of `tasks_within`, and halves that `splits` allows."""
        whole = first | second
        bans = [
            (ban.tool, ban.fixtures & self._moving(ban.cut, first, second))
            for ban in self._bans.get(task.id, ())
            if not (ban.first & ~first or ban.second & ~second)
            and (not ban.cut.exact or ban.first | ban.second == whole)
        ]
        composite, awaits = self._composite.get(task.id, -1), self._awaits(task.id, whole)
        for tool, fixtures, durations in self.ways[task.id]:
            fixtures &= self._fixtures_holding(whole)
            for banned_tool, banned in bans:
                if banned_tool in (None, tool):
                    fixtures &= ~banned
            if fixtures:
                yield Join(task.id, first, second, tool, fixtures, durations, composite, awaits)

    def join_of(self, step: Step) -> Join:
        task, shop = self.problem.task[step.task], self.workshop
        sides = (step.base, step.moved) if task.parts[0] in step.base else (step.moved, step.base)
        first, second = map(shop.mask, sides)
        return Join(
            task.id,
            first,
            second,
            self.tool_number[step.tool],
            1 << self.fixture_number[step.fixture],
            shop.durations(task.id, step.tool, task.duration),
            self._composite.get(task.id, -1),
            self._awaits(task.id, first | second),
        )

    def _awaits(self, task: str, whole: int) -> tuple[int, ...]:
        return tuple(g for g in self.requires[task] if not g & whole and g.bit_count() > 1)

    def _ways(self, task: Task) -> Iterator[tuple[int, int, tuple[float, ...]]]:
        fixtures = sum({1 << self.fixture_number[f] for f in self.problem.fixtures_for(task)})
        for tool in dict.fromkeys(self.problem.tools_for(task)):
            durations = self.workshop.durations(task.id, tool, task.duration)
            able = zip(durations, self.workshop.fixtures_of, strict=True)
            if any(seconds < float("inf") and fixtures & own for seconds, own in able):
                yield self.tool_number[tool], fixtures, durations

    def _moving(self, cut: Cut, first: int, second: int) -> int:
        """The fixtures with which the side that a cut names is the one that moves."""
        if cut.moved is None:
            return -1
        base = second if cut.moved == "first" else first
        return sum(1 << index for index, piece in enumerate(self._grasped) if piece & base)

    def _fixtures_holding(self, whole: int) -> int:
        if whole not in self._holding:
            mass = sum(self._masses[piece] for piece in bits(whole))
            self._holding[whole] = sum(
                1 << index
                for index, fixture in enumerate(self.workshop.fixtures)
                if self._grasped[index] & whole
                and not whole & ~self._holds[index]
                and (fixture.max_load is None or mass <= fixture.max_load + LOAD_SLACK)
            )
        return self._holding[whole]
