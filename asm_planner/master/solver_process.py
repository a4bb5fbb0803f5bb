"""A solver in a child process.

HiGHS can go a minute without asking whether to stop, and a process can be ended at once. It also
keeps the solvers' copies of HiGHS apart, and a solver's crash away from the plan found so far.
"""

from __future__ import annotations

import os
import pickle
import queue
import subprocess
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from typing import IO, Any

from asm_planner.master.backends import Backend, News
from asm_planner.master.engine import SolverFailed
from asm_planner.master.linear import Batch
from asm_planner.model.control import Stop
from asm_planner.model.errors import Stopped

POLL_SECONDS = 0.05
_INTERRUPT = "interrupt"


class SolverProcess:
    def __init__(self, backend: Callable[[int], Backend], seed: int, stop: Stop) -> None:
        self._stop = stop
        self._child = subprocess.Popen(
            [sys.executable, "-P", "-c", f"import {__name__} as solver; solver.serve()"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=os.environ | {"PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))},
            start_new_session=True,  # Ctrl-C is for the planner to answer.
        )
        self.solving = False
        self._news: queue.Queue[News | str | None] = queue.Queue()
        self._orders: queue.Queue[Any] = queue.Queue()
        self._orders.put((backend, seed))
        self._pumps = [threading.Thread(target=f, daemon=True) for f in (self._read, self._write)]
        for pump in self._pumps:
            pump.start()

    def solve(self, batch: Batch, start: dict[int, float]) -> None:
        """Extend the model and solve it anew; a solve that is under way is dropped."""
        if self.solving:
            self._orders.put(_INTERRUPT)
        while self.solving:
            self.news()
        self._orders.put((batch, start))
        self.solving = True

    def news(self) -> News:
        while not self._stop():
            with suppress(queue.Empty):
                news = self._news.get(timeout=POLL_SECONDS)
                if news is None:
                    raise SolverFailed(f"the solver ended with status {self._child.wait()}")
                if isinstance(news, str):
                    raise SolverFailed(f"the solver failed ({news})")
                self.solving = news.kind in ("bound", "solution")
                return news
        raise Stopped

    def close(self) -> None:
        self._child.kill()
        self._child.wait()
        self._orders.put(None)
        for pump in self._pumps:
            pump.join()

    def _read(self) -> None:
        assert self._child.stdout
        with suppress(EOFError, pickle.UnpicklingError), self._child.stdout as source:
            while True:
                self._news.put(pickle.load(source))
        self._news.put(None)

    def _write(self) -> None:
        assert self._child.stdin
        with suppress(BrokenPipeError), self._child.stdin as sink:
            for order in iter(self._orders.get, None):
                _send(order, sink)


def _send(message: Any, sink: IO[bytes]) -> None:
    pickle.dump(message, sink)
    sink.flush()


def serve() -> None:
    """The child's main loop. It ends as soon as the parent is gone."""
    sink = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # What a solver prints must not mix with the messages.
    orders: queue.Queue[Any] = queue.Queue()
    interrupt = threading.Event()

    def listen() -> None:
        with suppress(EOFError, pickle.UnpicklingError):
            while True:
                order = pickle.load(sys.stdin.buffer)
                if order == _INTERRUPT:
                    interrupt.set()
                else:
                    interrupt.clear()
                    orders.put(order)
        os._exit(0)

    threading.Thread(target=listen, daemon=True).start()
    make_backend, seed = orders.get()
    try:
        backend = make_backend(seed)
        while True:
            batch, start = orders.get()
            backend.add(batch)
            _send(backend.solve(start, lambda news: _send(news, sink), interrupt), sink)
    except Exception as error:
        _send(f"{type(error).__name__}: {error}", sink)
    finally:
        os._exit(1)  # A normal exit would trip over the thread that reads the input.
