"""The child process in which OpenCASCADE runs. It is started as a script, to import little.

Each line on standard input asks for one file to be meshed, and is answered by an empty line.
"""

import ctypes
import json
import os
import signal
import sys
from pathlib import Path

_PR_SET_PDEATHSIG = 1


def serve() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)
    answers = os.dup(1)
    os.dup2(os.open(os.devnull, os.O_WRONLY), 1)
    # cascadio would spend half a second on registering itself with trimesh.
    sys.modules["trimesh"] = None  # type: ignore[assignment]
    import cascadio

    for line in sys.stdin:
        name, chord_mm, angle, seconds = json.loads(line)
        # Processor time, so that a busy machine gives the same meshes. The signal ends the process.
        signal.setitimer(signal.ITIMER_PROF, seconds)
        path = Path(name)
        glb = cascadio.load(
            path.read_bytes(), tol_linear=chord_mm, tol_angular=angle, use_parallel=False
        )
        path.write_bytes(glb)
        os.write(answers, b"\n")


if __name__ == "__main__":
    serve()
