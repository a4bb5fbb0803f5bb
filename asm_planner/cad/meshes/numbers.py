"""Long runs of numbers in text, parsed quickly and strictly."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

_CHUNK = 1 << 20


def numbers(text: bytes, kind: type) -> NDArray[Any]:
    """Raises ValueError at the first word that is no number of that kind."""
    # Programs that follow a European locale write decimal commas.
    text = text.translate(bytes.maketrans(b"\n\t,", b"  ."))
    runs: list[NDArray[Any]] = [np.empty(0, kind)]
    start = 0
    while start < len(text):
        end = text.find(b" ", start + _CHUNK) + 1 or len(text)
        if line := text[start:end].decode("latin-1").strip():
            runs.append(np.loadtxt([line], dtype=kind, ndmin=1, comments=None))
        start = end
    return np.concatenate(runs)
