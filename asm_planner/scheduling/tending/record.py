"""The best schedule and the best bound so far, which every engine raises and lowers."""

from __future__ import annotations

from collections.abc import Callable, Iterable

from asm_planner.model.control import Budget
from asm_planner.model.tending import Tending, TendingSchedule
from asm_planner.scheduling.grain import Grain
from asm_planner.scheduling.tending.trips import Trip, earliest_moves, round_robin

Watch = Callable[[TendingSchedule], None]


class Record:
    def __init__(self, tending: Tending, engine: str, budget: Budget, watch: Watch) -> None:
        self.tending, self.budget = tending, budget
        self._engine, self._watch = engine, watch
        times = [job.duration for job in tending.jobs] + [t for row in tending.travel for t in row]
        self.grain = Grain.of(times)
        self.moves = round_robin(tending)
        self.bound = 0.0
        watch(self.schedule())

    @property
    def makespan(self) -> float:
        return self.moves[-1].end

    @property
    def proven(self) -> bool:
        return self.bound > self.grain.below(self.makespan)

    def out_of_time(self) -> bool:
        return self.budget.spent(have_plan=True)

    def finished(self) -> bool:
        return self.proven or self.out_of_time()

    def offer(self, trips: Iterable[Trip]) -> None:
        moves = earliest_moves(self.tending, trips)
        if moves[-1].end < self.makespan:
            self.moves = moves
            self._watch(self.schedule())

    def prove(self, bound: float) -> None:
        """Take in that no schedule is shorter than both ``bound`` and the best one so far."""
        bound = min(self.grain.rounded_up(bound), self.makespan)
        if bound > self.bound:
            self.bound = bound
            self._watch(self.schedule())

    def schedule(self) -> TendingSchedule:
        return TendingSchedule(
            "optimal" if self.proven else "feasible",
            self.makespan,
            self.makespan if self.proven else self.bound,
            self.moves,
            name=self.tending.name,
            machines=self.tending.machines,
            jobs=self.tending.jobs,
            warnings=self.tending.warnings,
            engine=self._engine,
        )
