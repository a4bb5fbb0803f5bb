"""The engines by name. Solvers are imported only when they are chosen."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

from asm_planner.master.engine import Master
from asm_planner.master.rules import Rules
from asm_planner.master.search import Search
from asm_planner.master.tuning import Tuning
from asm_planner.model.control import Engine, Stop


@dataclass(frozen=True)
class EngineChoice:
    name: str
    start: Callable[[Rules, Stop], Master]


def engine_named(name: Engine, seed: int = 0, tuning: Tuning | None = None) -> EngineChoice:
    tuned = tuning or Tuning()
    return EngineChoice(name, lambda rules, stop: Search(rules, stop, tuned))
