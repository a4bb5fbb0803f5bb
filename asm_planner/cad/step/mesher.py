"""OpenCASCADE in child processes, so that its crashes, chatter and long runs stay there."""

from __future__ import annotations

import importlib.util
import json
import os
import queue
import signal
import subprocess
import sys
import tempfile
import threading
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from asm_planner.cad import limits
from asm_planner.cad.meshes.gltf import glb_mesh
from asm_planner.model.control import Stop
from asm_planner.model.errors import InputError, MissingExtraError, PlannerError
from asm_planner.model.mesh import Mesh

WORKER = Path(__file__).with_name("worker.py")
_BYTES_A_WORKER = 400_000
_MOST_WORKERS = 4
_POLL_SECONDS = 0.05


@dataclass(frozen=True)
class Job:
    text: str
    chord: float
    """Metres."""
    angle: float
    file: Path
    component: str


class _Worker:
    def __init__(self, scratch: Path, answers: queue.Queue[tuple[_Worker, bool]]) -> None:
        self.scratch = scratch
        self.job = 0
        with open(scratch.with_suffix(".log"), "wb") as log:
            self.process = subprocess.Popen(
                [sys.executable, "-P", str(WORKER)],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=log,
                bufsize=0,
                env={**os.environ, "OPENBLAS_NUM_THREADS": "1"},
            )
        self._listener = threading.Thread(target=self._listen, args=(answers,), daemon=True)
        self._listener.start()

    def _listen(self, answers: queue.Queue[tuple[_Worker, bool]]) -> None:
        for _ in self.process.stdout or ():
            answers.put((self, True))
        answers.put((self, False))

    def start(self, index: int, job: Job) -> None:
        self.job = index
        self.scratch.write_text(job.text, encoding="latin-1")
        request = [str(self.scratch), job.chord * 1000, job.angle, limits.BODY_SECONDS]
        assert self.process.stdin
        with suppress(OSError):  # The listener reports a worker that has died.
            self.process.stdin.write(json.dumps(request).encode() + b"\n")

    def failure(self, job: Job) -> PlannerError:
        status = self.process.wait()
        last_words = self.scratch.with_suffix(".log").read_text(errors="replace").strip()
        if -status == getattr(signal, "SIGALRM", None):
            what = f"took more than the limit of {limits.BODY_SECONDS} s"
        elif status < 0:
            what = f"crashed ({signal.strsignal(-status)})"
        else:
            what = f"failed ({last_words.splitlines()[-1] if last_words else status})"
        return InputError(
            f"OpenCASCADE {what} while meshing this part; export it again, or as a mesh",
            job.file,
            job.component,
        )

    def close(self) -> None:
        self.process.kill()
        self.process.wait()
        self._listener.join()
        for pipe in (self.process.stdin, self.process.stdout):
            if pipe:
                pipe.close()


class Mesher:
    """A context in which bodies are meshed; leaving it ends the child processes."""

    def __init__(self, stop: Stop) -> None:
        self._stop = stop
        self._workers: list[_Worker] = []
        self._answers: queue.Queue[tuple[_Worker, bool]] = queue.Queue()
        self._folder = tempfile.TemporaryDirectory(prefix="asm-planner-")

    def __enter__(self) -> Mesher:
        return self

    def __exit__(self, *_: object) -> None:
        for worker in self._workers:
            worker.close()
        self._folder.cleanup()

    def meshes(self, jobs: Sequence[Job]) -> Iterator[tuple[int, Mesh | None]]:
        """Each job's index and its mesh, as they come; None where nothing could be meshed."""
        if not jobs:
            return
        self._hire(min(len(jobs), 1 + sum(len(job.text) for job in jobs) // _BYTES_A_WORKER))
        waiting = sorted(range(len(jobs)), key=lambda index: len(jobs[index].text))
        for worker in self._workers[: len(jobs)]:
            worker.start(index := waiting.pop(), jobs[index])
        for _ in jobs:
            worker, alive = self._answer()
            done = worker.job
            if not alive:
                raise worker.failure(jobs[min(done, len(jobs) - 1)])
            glb = worker.scratch.read_bytes()
            if waiting:
                worker.start(index := waiting.pop(), jobs[index])
            yield done, glb_mesh(glb) if glb else None

    def _hire(self, wanted: int) -> None:
        if importlib.util.find_spec("cascadio") is None:
            raise MissingExtraError("reading STEP needs cascadio: pip install cascadio")
        cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
        for number in range(len(self._workers), min(wanted, cores or 1, _MOST_WORKERS)):
            self._workers.append(_Worker(Path(self._folder.name, f"{number}.body"), self._answers))

    def _answer(self) -> tuple[_Worker, bool]:
        while True:
            limits.check_stop(self._stop)
            with suppress(queue.Empty):
                answer = self._answers.get(timeout=_POLL_SECONDS)
                limits.check_stop(self._stop)
                return answer
