"""HiGHS and CP-SAT behind one interface. Each keeps its model between solves."""

from __future__ import annotations

import math
import threading
from collections.abc import Callable, Iterable
from typing import Any, Literal, NamedTuple, Protocol

from asm_planner.master.linear import Batch


class News(NamedTuple):
    """From a solver. ``bound`` is in seconds, and ``chosen`` lists the variables that are 1."""

    kind: Literal["bound", "solution", "optimal", "infeasible", "unfinished"]
    bound: float = 0.0
    chosen: frozenset[int] = frozenset()


Tell = Callable[[News], None]


class Backend(Protocol):
    def add(self, batch: Batch) -> None: ...

    def solve(self, start: dict[int, float], tell: Tell, interrupt: threading.Event) -> News:
        """Tell of bounds and better solutions; the last news is returned."""


def _ones(values: Iterable[float]) -> frozenset[int]:
    return frozenset(index for index, value in enumerate(values) if value > 0.5)


class Highs:
    def __init__(self, seed: int) -> None:
        import highspy

        self._status = highspy.HighsModelStatus
        highs: Any = highspy.Highs()
        highs.silent()
        highs.setOptionValue("mip_rel_gap", 0.0)
        highs.setOptionValue("threads", 1)
        highs.setOptionValue("random_seed", seed % 2**31)
        self._highs = highs

    def add(self, batch: Batch) -> None:
        highs, width, integer = self._highs, len(batch.costs), batch.integer
        highs.addCols(width, batch.costs, [0.0] * width, batch.tops, 0, [], [], [])
        highs.changeColsIntegrality(len(integer), integer, [1] * len(integer))
        rows = len(batch.lows), batch.lows, batch.highs
        highs.addRows(*rows, len(batch.values), batch.starts, batch.columns, batch.values)

    def solve(self, start: dict[int, float], tell: Tell, interrupt: threading.Event) -> News:
        highs, told = self._highs, 0.0

        def poll(event: Any) -> None:
            nonlocal told
            if told + 1e-3 < event.data_out.mip_dual_bound < math.inf:
                told = event.data_out.mip_dual_bound
                tell(News("bound", told))
            event.interrupt(interrupt.is_set())

        highs.clearSolver()
        highs.clearCallbacks()
        highs.cbMipInterrupt += poll
        highs.cbMipImprovingSolution += lambda event: tell(
            News("solution", told, _ones(event.data_out.mip_solution))
        )
        if start:
            highs.setSolution(len(start), list(start), list(start.values()))
        highs.run()
        status = highs.getModelStatus()
        if status == self._status.kOptimal:
            return News("optimal", told, _ones(highs.getSolution().col_value))
        return News("infeasible" if status == self._status.kInfeasible else "unfinished")


class CpSat:
    """Every variable is whole, and every other number is scaled to be."""

    SCALE = 10**9

    def __init__(self, seed: int) -> None:
        from ortools.sat.python import cp_model

        self._cp: Any = cp_model
        self._model = self._cp.CpModel()
        self._variables: list[Any] = []
        self._costs: list[int] = []
        self._seed = seed

    def add(self, batch: Batch) -> None:
        model, variables = self._model, self._variables
        variables += [model.new_int_var(0, int(top), "") for top in batch.tops]
        self._costs += [round(cost * self.SCALE) for cost in batch.costs]
        ends = [*batch.starts[1:], len(batch.columns)]
        for low, high, start, end in zip(batch.lows, batch.highs, batch.starts, ends, strict=False):
            values = batch.values[start:end]
            if not all(value == int(value) for value in values):  # Rounding must lose no plan.
                values = [value * self.SCALE for value in values]
                low, high = low * self.SCALE - len(values), high * self.SCALE + len(values)
            terms = [variables[column] for column in batch.columns[start:end]]
            model.add_linear_constraint(
                self._cp.LinearExpr.weighted_sum(terms, [round(value) for value in values]),
                math.floor(low) if math.isfinite(low) else self._cp.INT_MIN,
                math.ceil(high) if math.isfinite(high) else self._cp.INT_MAX,
            )

    def solve(self, start: dict[int, float], tell: Tell, interrupt: threading.Event) -> News:
        cp, model = self._cp, self._model
        unit = math.gcd(*self._costs) or 1
        model.minimize(
            cp.LinearExpr.weighted_sum(self._variables, [c // unit for c in self._costs])
        )
        model.clear_hints()
        for column, value in start.items():
            model.add_hint(self._variables[column], round(value))
        solver = cp.CpSolver()
        solver.parameters.num_workers = 1  # More workers race, and then plans differ by run.
        solver.parameters.linearization_level = 2
        solver.parameters.random_seed = self._seed % 2**31
        solver.parameters.catch_sigint_signal = False
        solver.best_bound_callback = lambda bound: tell(News("bound", bound * unit / self.SCALE))

        class Listener(cp.CpSolverSolutionCallback):  # type: ignore[name-defined]
            def on_solution_callback(self) -> None:
                tell(News("solution", 0.0, _ones(self.response_proto.solution)))

        finished = threading.Event()

        def watch() -> None:
            while not finished.wait(0.02):
                if interrupt.is_set():
                    solver.stop_search()

        threading.Thread(target=watch, daemon=True).start()
        status = solver.solve(model, Listener())
        finished.set()
        if status == cp.OPTIMAL:
            return News("optimal", 0.0, _ones(solver.response_proto.solution))
        return News("infeasible" if status == cp.INFEASIBLE else "unfinished")
