"""The child process that plans, so that neither the GIL nor a crash can reach the node."""

from __future__ import annotations

import os
import queue
import threading
import time
from contextlib import suppress
from dataclasses import replace
from importlib import import_module
from multiprocessing.connection import Connection

from asm_planner.model.control import Budget, Progress
from asm_planner.ros.channel import Best, Order, Replies, Taken
from asm_planner.ros.file_watch import FileWatch
from asm_planner.ros.outcome import Code, Outcome, outcome_of
from asm_planner.ros.session import Cache, Session

FEEDBACK_SECONDS = 0.1
_WANTED_SOON = ("asm_planner.api", "asm_planner.formats.problem_file", "asm_planner.planner")


def serve(descriptor: int) -> None:
    os.set_inheritable(descriptor, False)
    connection = Connection(descriptor)
    orders: queue.Queue[tuple[Order, threading.Event]] = queue.Queue()
    for module in _WANTED_SOON:
        import_module(module)
    threading.Thread(target=_listen, args=(connection, orders), daemon=True).start()
    worker = _Worker(connection)
    while True:
        worker.run(*orders.get())


def _listen(connection: Connection, orders: queue.Queue[tuple[Order, threading.Event]]) -> None:
    canceled = threading.Event()
    try:
        with suppress(EOFError, ConnectionError):
            while True:
                if isinstance(message := connection.recv(), Order):
                    canceled = threading.Event()
                    orders.put((message, canceled))
                else:
                    canceled.set()
    finally:
        os._exit(0)


class _Worker:
    def __init__(self, connection: Connection) -> None:
        self._connection = connection
        self._watch = FileWatch()
        self._caches = (Cache(self._watch), Cache(self._watch))

    def run(self, order: Order, canceled: threading.Event) -> None:
        for cache in self._caches:
            cache.size = order.cached_products
        self._watch.confine(order.allowed_folders)
        reporter = _Reporter(self._connection)
        reporter.send(Taken())
        budget = Budget(order.job.time_limit, canceled.is_set, order.started)
        session = Session(budget, reporter.report, reporter.keep, self._watch, *self._caches)
        try:
            outcome = Outcome(Code.NONE, answer=order.job.run(session))
        except Exception as error:
            refusal = self._watch.refusal_behind(error)
            self._watch.confine(())
            outcome = outcome_of(error)
            if refusal is not None:
                outcome = Outcome(Code.FORBIDDEN_PATH, str(refusal))
        if outcome.code in (Code.INTERNAL_ERROR, Code.OUT_OF_MEMORY):
            for cache in self._caches:
                cache.clear()
        reporter.send(outcome)


class _Reporter:
    """Sends every better answer, but other progress only as often as anyone could read it."""

    def __init__(self, connection: Connection) -> None:
        self._connection = connection
        self._replies = Replies()
        self._lock = threading.Lock()
        self._phases: set[str] = set()
        self._reported_at = 0.0

    def send(self, reply: object) -> None:
        # Solvers report from threads of their own.
        with self._lock:
            self._connection.send_bytes(self._replies.packed(reply))

    def keep(self, answer: object) -> None:
        self.send(Best(answer))

    def report(self, progress: Progress) -> None:
        now = time.monotonic()
        if progress.best is not None:
            self.keep(progress.best)
        elif progress.phase in self._phases and now < self._reported_at + FEEDBACK_SECONDS:
            return
        self._phases.add(progress.phase)
        self._reported_at = now
        self.send(replace(progress, best=None))
