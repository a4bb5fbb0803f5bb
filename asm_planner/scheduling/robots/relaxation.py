"""A lower bound for a whole problem, which needs no AND/OR graph.

Every schedule's tasks form a spanning tree of the pieces.
"""

from __future__ import annotations

import math
from collections.abc import Iterable

from asm_planner.model.control import Stop
from asm_planner.scheduling.robots.chain_bound import quickest_changes
from asm_planner.scheduling.robots.rules import Rules
from asm_planner.scheduling.robots.workshop import lowest


def relaxed_bound(rules: Rules, stop: Stop) -> float:
    """Infinite if the tasks that the cell can do leave the product in pieces."""
    shop = rules.workshop
    quickest = {t.id: min(min(way[2]) for way in rules.ways[t.id]) for t in rules.tasks}
    work = _spanning(rules, quickest.items())
    if work == math.inf:
        return work
    mounts = shop.tool_change.copy()
    for tool in range(len(shop.tools)):
        mounts[:, tool, tool] = math.inf
    tools = {task: {way[0] for way in rules.ways[task]} for task in quickest}
    needed = sum(
        mounts[:, :, tool].min()
        for tool in range(len(shop.tools))
        if _spanning(rules, ((task, 0.0) for task in tools if tools[task] != {tool})) == math.inf
    )
    first_tool, fixture = quickest_changes(shop.tool_change)[:, -1].min(), shop.fixture_change.min()
    # All robots but one are idle while the last thing that they made is passed on and joined.
    passing = [t.seconds for t in shop.cell.transports if t.origin != t.destination]
    idle = min(quickest.values()) + min([shop.cell.transport, *passing])
    shared = min(
        (work + max(needed, used * first_tool) + (used - 1) * idle) / used + fixture
        for used in range(1, shop.robots + 1)
    )
    return float(max(shared, first_tool + fixture + _longest_series(rules, quickest, stop)))


def _longest_series(rules: Rules, quickest: dict[str, float], stop: Stop) -> float:
    """The joins that involve one piece happen one after another, however many robots there are."""
    involved = {}
    for task in quickest:
        pieces = rules.pair[task]
        for _ in rules.requires[task]:
            for group in rules.requires[task]:
                pieces |= group if group & pieces else 0
        involved[task] = pieces
    longest = 0.0
    for piece in range(len(rules.workshop.pieces)):
        if stop():
            break
        costs = [(task, time * (involved[task] >> piece & 1)) for task, time in quickest.items()]
        if sum(time for _, time in costs) > longest:
            longest = max(longest, _spanning(rules, costs))
    return longest


def _spanning(rules: Rules, costs: Iterable[tuple[str, float]]) -> float:
    group, total = list(range(len(rules.workshop.pieces))), 0.0
    for task, cost in sorted(costs, key=lambda entry: entry[1]):
        first, second = (group[lowest(end)] for end in rules.splits.ends[task])
        if first != second:
            group, total = [first if each == second else each for each in group], total + cost
    return total if len(set(group)) == 1 else math.inf
