"""The tolerance of a product with geometry."""

from __future__ import annotations

import numpy as np

from asm_planner.geometry.vectors import diameter
from asm_planner.model.errors import InputError
from asm_planner.model.problem import Draft

TOLERANCE_SHARE = 0.0005
"""Of the product's diameter."""
_CLAIMED_SHARE = 0.01
_WIDEST_SHARE = 0.05
_FINEST_SHARE = 1e-5


def tolerance_of(draft: Draft) -> float:
    size = diameter(np.vstack([part.mesh.vertices for part in draft.parts if part.mesh]))
    if draft.tolerance is None:
        if _FINEST_SHARE <= (claimed := draft.claimed_tolerance or 0.0) / size <= _CLAIMED_SHARE:
            return claimed
        return float(f"{TOLERANCE_SHARE * size:.3g}")
    if not _FINEST_SHARE * size <= draft.tolerance <= _WIDEST_SHARE * size:
        raise InputError(
            f"{draft.tolerance * 1e3:g} mm does not suit a product of {size * 1e3:.4g} mm: choose "
            f"from {_FINEST_SHARE * size * 1e3:.2g} to {_WIDEST_SHARE * size * 1e3:.2g} mm",
            field="tolerance",
        )
    return draft.tolerance
