"""The child process in which OpenCASCADE runs. It is started as a script, to import little.

Each line on standard input asks for one file to be meshed, and is answered by an empty line.
"""

import json
import os
import signal
import sys
from pathlib import Path


def serve() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    answers = os.dup(1)
    os.dup2(os.open(os.devnull, os.O_WRONLY), 1)
    # cascadio would spend half a second on registering itself with trimesh.
    sys.modules["trimesh"] = None  # type: ignore[assignment]
    import cascadio

    for line in sys.stdin:
        name, chord_mm, angle, seconds = json.loads(line)
        if hasattr(signal, "alarm"):
            signal.alarm(seconds)  # Ends the process even if its parent is gone.
        path = Path(name)
        glb = cascadio.load(
            path.read_bytes(), tol_linear=chord_mm, tol_angular=angle, use_parallel=False
        )
        path.write_bytes(glb)
        if hasattr(signal, "alarm"):
            signal.alarm(0)
        os.write(answers, b"\n")


if __name__ == "__main__":
    serve()
