"""Warnings on parts that overlap in the assembled pose."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Iterator

from asm_planner.geometry.hulls import sealed_in
from asm_planner.geometry.overlap import is_deep, overlap_depth
from asm_planner.geometry.solid import Solid
from asm_planner.geometry.sweep import intersect

_MOST_NAMED = 8


def overlap_warnings(
    solids: dict[str, Solid], pairs: Iterable[tuple[str, str]], screws: Collection[str]
) -> Iterator[str]:
    deep, slight = [], []
    for a, b in pairs:
        first, second = solids[a], solids[b]
        if not intersect(first, second):
            continue
        if sealed_in(first, second) or sealed_in(second, first):
            inner, outer = (a, b) if sealed_in(first, second) else (b, a)
            yield f"interference: {inner} lies wholly inside {outer}; likely a CAD error"
        elif is_deep(first, second):
            deep.append((overlap_depth(first, second), a, b))
        elif a not in screws and b not in screws:
            slight.append((overlap_depth(first, second), a, b))
    if deep:
        yield f"deep overlaps, likely CAD errors: {_listed(deep)}"
    if slight:
        yield f"slight overlaps, taken for press fits or faceting: {_listed(slight)}"


def _listed(overlaps: list[tuple[float, str, str]]) -> str:
    worst = sorted(overlaps, key=lambda entry: (-round(entry[0], 6), entry[1:]))[:_MOST_NAMED]
    text = "; ".join(f"{a} and {b} by {depth * 1e3:.2g} mm" for depth, a, b in worst)
    rest = len(overlaps) - len(worst)
    return f"{text}; and {rest} more pairs" if rest else text
