"""What the master may ask of geometry."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Protocol

from asm_planner.model.control import Stop, never
from asm_planner.model.cut import Cut
from asm_planner.model.plan import Step


@dataclass(frozen=True)
class Verdict:
    """Either the step with its path, or at least one cut that forbids it."""

    step: Step | None
    cuts: tuple[Cut, ...] = ()


class Subproblem(Protocol):
    """Answers are cached, and depend only on the step: never on the steps before it."""

    def blockers(self, task: str, part: str) -> frozenset[str]:
        """Parts that cannot be on the task's first side while ``part`` is on its second.

        Each stands for the proven cut (task, with_first={blocker}, with_second={part}). The
        answer is cheap and never changes, but it may miss some: only `examine` frees a step.
        """

    def examine(self, step: Step, effort: int = 0, stop: Stop = never) -> Verdict:
        """Find the step's path, or the cuts that forbid it; they may name other tasks too.

        More ``effort`` (0 to `MAX_EFFORT`) may overturn a cut that is not proven.
        Raises `Stopped` if ``stop`` ends a search that had no answer.
        """


MAX_EFFORT = 2
