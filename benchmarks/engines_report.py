"""The engines benchmark's results: stored, tabulated and drawn."""

from __future__ import annotations

import csv
from collections.abc import Sequence
from dataclasses import astuple, dataclass, fields
from pathlib import Path
from statistics import geometric_mean

from pydantic import TypeAdapter

ENGINES = {"paper": "#555555", "milp": "#d55e00", "cp": "#009e73", "auto": "#0072b2"}


@dataclass(frozen=True)
class Result:
    """Times are CPU seconds; a run that does not finish counts at its limit."""

    problem: str
    parts: int
    engine: str
    limit: float
    proven: bool = False
    total: float | None = None
    bound: float = 0.0
    seconds: float = 0.0
    first_plan: float | None = None
    megabytes: int | None = None


def read_results(path: Path) -> list[Result]:
    with path.open() as file:
        rows = [{key: text for key, text in row.items() if text} for row in csv.DictReader(file)]
    return TypeAdapter(list[Result]).validate_python(rows)


def write_results(results: Sequence[Result], path: Path) -> None:
    with path.open("w", newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(field.name for field in fields(Result))
        writer.writerows(
            map(astuple, sorted(results, key=lambda r: (r.engine, r.parts, r.problem)))
        )


def table(results: Sequence[Result]) -> str:
    engines = [engine for engine in ENGINES if any(r.engine == engine for r in results)]
    lines = ["| parts | " + " | ".join(engines) + " |", "| ---: |" + " --- |" * len(engines)]
    for size in sorted({result.parts for result in results}):
        cells = [_cell([r for r in results if (r.parts, r.engine) == (size, e)]) for e in engines]
        lines.append(f"| {size} | " + " | ".join(cells) + " |")
    lines.append("")
    for engine in sorted({r.engine for r in results} - {"paper"}):
        baseline = "paper" if engine in ENGINES else engine.rpartition("-")[0]
        lines += _compared(results, engine, baseline)
    own = [result for result in results if result.engine == "auto"]
    if own:
        slowest = max((r.seconds for r in own if r.parts == 30), default=0.0)
        first = max(r.limit if r.first_plan is None else r.first_plan for r in own)
        memory = max(r.megabytes or 0 for r in own)
        lines.append(
            f"auto: 30 parts in {slowest:.2f} s, a first plan in {first:.2f} s, {memory} MB"
        )
    return "\n".join(lines)


def _cell(results: Sequence[Result]) -> str:
    if not results:
        return "not run"
    text = f"{sum(r.proven for r in results)}/{len(results)}"
    text += f", {float(f'{geometric_mean(r.seconds for r in results):.2g}'):g} s"
    if gaps := [100 * (1 - r.bound / r.total) for r in results if r.total and not r.proven]:
        text += f", gap {max(gaps):.1f} %"
    if planless := sum(r.total is None for r in results):
        text += f", {planless} without a plan"
    return text


def _compared(results: Sequence[Result], engine: str, baseline: str) -> list[str]:
    """From 15 parts up, on the problems that both were run on."""
    base = {r.problem: r.seconds for r in results if r.engine == baseline and r.parts >= 15}
    own = [r for r in results if r.engine == engine and r.problem in base]
    if not own:
        return []
    factor = geometric_mean(base[r.problem] / r.seconds for r in own)
    return [f"{engine}: {factor:.2f} times as fast as {baseline} on {len(own)}; {_cell(own)}"]


def plot(results: Sequence[Result], path: Path) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(7.5, 4.2), layout="constrained")
    axes = figure.subplots()
    for index, (engine, colour) in enumerate(ENGINES.items()):
        own = [result for result in results if result.engine == engine]
        shift = 1.025 ** (index - 1.5)
        for proven, face in ((True, colour), (False, "none")):
            points = [(r.parts * shift, r.seconds) for r in own if r.proven == proven]
            x, y = zip(*points, strict=True) if points else ((), ())
            axes.scatter(x, y, 16, facecolors=face, edgecolors=colour, alpha=0.7)
        sizes = sorted({result.parts for result in own})
        means = [geometric_mean(r.seconds for r in own if r.parts == size) for size in sizes]
        axes.plot([size * shift for size in sizes], means, color=colour, label=engine)
    axes.scatter([], [], 16, facecolors="none", edgecolors="black", label="stopped at the limit")
    sizes = sorted({result.parts for result in results})
    axes.set(xscale="log", yscale="log", xlabel="parts", ylabel="CPU seconds to proof")
    axes.set_xticks(sizes, map(str, sizes))
    axes.tick_params(axis="x", which="minor", bottom=False, labelbottom=False)
    axes.yaxis.set_major_formatter("{x:g}")
    axes.grid(axis="y", alpha=0.3)
    axes.legend(loc="lower right", frameon=False)
    figure.savefig(path, dpi=110)
