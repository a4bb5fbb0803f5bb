"""The node's handle on a worker process and on whatever that starts."""

from __future__ import annotations

import fcntl
import os
import signal
import socket
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from multiprocessing.connection import Connection
from pathlib import Path

_START = (
    "import sys; sys.path[:] = sys.argv[2:]; "
    "from asm_planner.ros.worker import serve; serve(int(sys.argv[1]))"
)


class WorkerProcess:
    def __init__(self) -> None:
        self.jobs_done = 0
        self._scratch = tempfile.TemporaryDirectory(
            prefix="asm-planner-", ignore_cleanup_errors=True
        )
        ours, theirs = socket.socketpair()
        lifeline, self._lifeline = os.pipe()
        with theirs:
            self._process = subprocess.Popen(
                [sys.executable, "-c", _START, str(theirs.fileno()), *sys.path],
                stdin=subprocess.DEVNULL,
                pass_fds=(theirs.fileno(), lifeline),
                env={**os.environ, "TMPDIR": self._scratch.name},
                start_new_session=True,
            )
        _kill_group_on_hang_up(lifeline, self._process.pid)
        os.close(lifeline)
        self.connection = Connection(ours.detach())
        self._sender = ThreadPoolExecutor(1, "worker-sender")

    @property
    def pid(self) -> int:
        return self._process.pid

    @property
    def alive(self) -> bool:
        # WNOWAIT leaves the process unreaped, so that `end` cannot hit a reused id.
        return os.waitid(os.P_PID, self.pid, os.WEXITED | os.WNOHANG | os.WNOWAIT) is None

    def send(self, message: object) -> None:
        """Never blocks. A worker that has died shows as the end of `connection`."""
        self._sender.submit(self.connection.send, message)

    def megabytes(self) -> float:
        """Resident memory, with that of the processes that it has started."""
        return _resident_pages(self.pid) * os.sysconf("SC_PAGE_SIZE") / 2**20

    def end(self) -> str:
        """Kill it, if need be, and say how it ended."""
        with suppress(ProcessLookupError):
            os.killpg(self.pid, signal.SIGKILL)
        status = self._process.wait()
        self._sender.shutdown(cancel_futures=True)
        self.connection.close()
        os.close(self._lifeline)
        self._scratch.cleanup()
        if status < 0:
            return f"signal {-status}, {signal.strsignal(-status)}"
        return f"exit status {status}"


def _kill_group_on_hang_up(pipe: int, group: int) -> None:
    """Have the kernel kill the group when the pipe's writer is gone, however the node ends."""
    fcntl.fcntl(pipe, fcntl.F_SETOWN, -group)
    fcntl.fcntl(pipe, fcntl.F_SETSIG, signal.SIGKILL)
    fcntl.fcntl(pipe, fcntl.F_SETFL, os.O_ASYNC)


def _resident_pages(pid: int) -> int:
    try:
        pages = int(Path(f"/proc/{pid}/statm").read_text().split()[1])
        lists = [file.read_text() for file in Path(f"/proc/{pid}/task").glob("*/children")]
    except OSError:
        return 0
    return pages + sum(_resident_pages(int(child)) for child in " ".join(lists).split())
