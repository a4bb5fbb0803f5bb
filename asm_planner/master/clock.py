"""Work is shared out by count, not by time, so that a run to proof always gives the same plan."""

from __future__ import annotations

from asm_planner.model.control import Stop
from asm_planner.model.errors import Stopped


class Clock:
    def __init__(self, stop: Stop) -> None:
        self.work = 0
        self._stop = stop

    def tick(self) -> None:
        self.work += 1
        if not self.work & 15 and self._stop():
            raise Stopped
