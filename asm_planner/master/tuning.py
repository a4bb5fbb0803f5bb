"""What the engines can do without. None changes the optimum; tests and benchmarks try each off."""

from __future__ import annotations

from dataclasses import dataclass


@dataclass(frozen=True)
class Tuning:
    leaves: bool = True
    """A piece that nothing else needs comes off as soon as that costs no changeover."""
    prepaid_fixtures: bool = True
    """Such a piece stays only at the price of the fixture that grasps it."""
    twin_fixtures: bool = True
    """Of fixtures that nothing tells apart, only the first is tried."""
    spanning_tree: bool = True
    fixture_cover: bool = True
    tool_cover: bool = True
    decomposition: bool = True
    """Subassemblies are solved apart, for a bound."""
    warm_start: bool = True
    """Heuristics supply plans to beat."""
    tight_rows: bool = True
    """For a solver: the spanning tree's bound, and the order of the tasks that every plan does."""
    fixtures_first: bool = True
    """For a solver: variables for the fixtures and tools that are used at all."""
    keep_model: bool = True
    """For a solver: new cuts extend its model, which is not built again."""
    memory: int = 600 * 2**20
    """Bytes that the search may fill with what it remembers."""
