"""The cuts in force, and whether they allow a step."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import NamedTuple

from asm_planner.master.bitsets import members
from asm_planner.master.blocking import Blocking
from asm_planner.master.instance import NONE, Instance
from asm_planner.model.cut import Cut


class Ban(NamedTuple):
    """A cut in numbers. Its sides include the task's own pieces."""

    task: int
    first: int
    second: int
    tool: int
    fixture: int
    second_moves: bool | None
    exact: bool


class Rules:
    """Bans only accumulate; to withdraw one, make new rules."""

    def __init__(self, instance: Instance, blocking: Blocking | None = None) -> None:
        self.instance = instance
        self.blocking = blocking
        self.bans: list[Ban] = []
        self.bans_on: list[list[Ban]] = [[] for _ in instance.tasks]
        self.exact_bans: list[Ban] = []
        self.fixtures_named = 0
        self.locked = 0
        """Pieces that no step can part, once the search has found some."""
        self._shaky: set[tuple[int, int]] = set()
        self._suspicious = False
        self._known: set[Ban] = set()
        self._impossible = 0
        self._unscreened = (1 << len(instance.tasks)) - 1
        self.add(cut for cut in instance.problem.cuts if cut.proven)

    def add(self, cuts: Iterable[Cut]) -> None:
        for cut in cuts:
            ban = self._ban(cut)
            if ban is None or ban in self._known:
                continue
            self._known.add(ban)
            self.bans.append(ban)
            self.bans_on[ban.task].append(ban)
            self._unscreened |= 1 << ban.task
            if ban.exact:
                self.exact_bans.append(ban)
                self._shaky.add((ban.first | ban.second, ban.fixture))
            if ban.fixture != NONE:
                self.fixtures_named |= 1 << ban.fixture

    def _ban(self, cut: Cut) -> Ban | None:
        """None for a cut that can never apply to this problem."""
        instance = self.instance
        try:
            task = instance.task_number[cut.task]
            tool = NONE if cut.tool is None else instance.tool_number[cut.tool]
            fixture = NONE if cut.fixture is None else instance.fixture_number[cut.fixture]
            first, second = instance.pieces(cut.with_first), instance.pieces(cut.with_second)
        except KeyError:
            return None
        first |= 1 << instance.ends[task][0]
        second |= 1 << instance.ends[task][1]
        if first & second:
            return None
        if cut.exact and (
            cut.with_first != set(instance.parts(first))
            or cut.with_second != set(instance.parts(second))
        ):
            return None
        second_moves = None if cut.moved is None else cut.moved == "second"
        return Ban(task, first, second, tool, fixture, second_moves, cut.exact)

    @contextmanager
    def suspecting(self, on: bool) -> Iterator[None]:
        """For heuristics only: an exact cut counts against every step with its result and fixture,
        since a result that would not stand is seldom saved by another last step."""
        self._suspicious = on
        try:
            yield
        finally:
            self._suspicious = False

    def allow(self, task: int, first: int, second: int, tool: int, fixture: int) -> bool:
        """Whether no cut forbids the step, and it parts nothing that its task requires."""
        for group in self.instance.requires[task]:
            if group & first and group & second:
                return False
        if self._suspicious and (first | second, fixture) in self._shaky:
            return False
        if self.bans_on[task] and self.banned(task, first, second, tool, fixture):
            return False
        return self.blocking is None or not self.blocking.blocks(task, first, second)

    def banned(
        self, task: int, first: int, second: int, tool: int, fixture: int, or_more: bool = False
    ) -> bool:
        """With ``or_more``: whether the step is forbidden whatever else its sides hold."""
        second_moves = bool(first >> self.instance.grasp[fixture] & 1)
        for ban in self.bans_on[task]:
            if (
                not (ban.first & ~first or ban.second & ~second)
                and ban.tool in (NONE, tool)
                and ban.fixture in (NONE, fixture)
                and ban.second_moves in (None, second_moves)
                and (not ban.exact or (not or_more and (ban.first, ban.second) == (first, second)))
            ):
                return True
        return False

    def possible_tasks(self) -> int:
        """All tasks but those that no plan can do, whatever its order."""
        for task in members(self._unscreened):
            if self._is_impossible(task):
                self._impossible |= self.instance.mates[task]
        self._unscreened = 0
        return (1 << len(self.instance.tasks)) - 1 & ~self._impossible

    def least_sides(self, task: int) -> tuple[int, int]:
        """What each side holds whenever the task is done: its piece, and what is required."""
        first, second = (1 << end for end in self.instance.ends[task])
        groups = self.instance.requires[task]
        for _ in groups:
            for group in groups:
                first |= group if group & first else 0
                second |= group if group & second else 0
        return first, second

    def _is_impossible(self, task: int) -> bool:
        instance = self.instance
        first, second = self.least_sides(task)
        tools = instance.tools[task]
        for ban in self.bans_on[task]:
            always = ban.fixture == NONE and ban.second_moves is None and not ban.exact
            if always and not (ban.first & ~first or ban.second & ~second):
                tools &= 0 if ban.tool == NONE else ~(1 << ban.tool)
        if first & second or not tools or not instance.fixtures[task]:
            return True
        return self.blocking is not None and self.blocking.blocks(task, first, second)
