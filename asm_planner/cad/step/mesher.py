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
from asm_planner.model.errors import InputError, MissingExtraError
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
    patience: float = 3.0

    @property
    def seconds(self) -> float:
        """Many times the processor time that a body of this size needs."""
        return self.patience * (1 + len(self.text) / 50_000)


@dataclass(frozen=True)
class Outcome:
    """``mesh`` is None where nothing was meshed, and ``error`` set if OpenCASCADE died or hung."""

    job: Job
    mesh: Mesh | None = None
    error: InputError | None = None


class _Worker:
    def __init__(self, scratch: Path, answers: queue.Queue[tuple[_Worker, bool]]) -> None:
        self.scratch = scratch
        self.job: Job | None = None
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

    def start(self, job: Job) -> None:
        self.job = job
        self.scratch.write_text(job.text, encoding="latin-1")
        request = [str(self.scratch), job.chord * 1000, job.angle, job.seconds]
        assert self.process.stdin
        with suppress(OSError):  # The listener reports a worker that has died.
            self.process.stdin.write(json.dumps(request).encode() + b"\n")

    def failure(self, job: Job) -> InputError:
        status = self.process.wait()
        last_words = self.scratch.with_suffix(".log").read_text(errors="replace").strip()
        if -status == signal.SIGPROF:
            what = f"did not finish within {job.seconds:.0f} s"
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

    def outcomes(self, jobs: Sequence[Job]) -> Iterator[Outcome]:
        """One for each job, as they come."""
        if jobs and importlib.util.find_spec("cascadio") is None:
            raise MissingExtraError("reading STEP needs cascadio: pip install cascadio")
        cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
        worthwhile = 1 + sum(len(job.text) for job in jobs) // _BYTES_A_WORKER
        waiting = sorted(jobs, key=lambda job: len(job.text))
        for _ in range(min(len(jobs), worthwhile, cores or 1, _MOST_WORKERS)):
            self._idle_worker().start(waiting.pop())
        while any(worker.job for worker in self._workers):
            worker, alive = self._answer()
            job, worker.job = worker.job, None
            if job is None:
                continue
            glb = worker.scratch.read_bytes() if alive else b""
            error = None if alive else worker.failure(job)
            if waiting:
                self._idle_worker().start(waiting.pop())
            yield Outcome(job, glb_mesh(glb) if glb else None, error)

    def _idle_worker(self) -> _Worker:
        for worker in self._workers:
            if worker.job is None and worker.process.poll() is None:
                return worker
        scratch = Path(self._folder.name, f"{len(self._workers)}.body")
        self._workers.append(_Worker(scratch, self._answers))
        return self._workers[-1]

    def _answer(self) -> tuple[_Worker, bool]:
        while True:
            limits.check_stop(self._stop)
            with suppress(queue.Empty):
                answer = self._answers.get(timeout=_POLL_SECONDS)
                limits.check_stop(self._stop)
                return answer
