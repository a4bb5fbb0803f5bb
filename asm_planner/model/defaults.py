"""The one table of values that are assumed where an input gives none."""

from __future__ import annotations

from dataclasses import dataclass


@dataclass(frozen=True)
class Defaults:
    """Seconds, apart from ``density`` (kg/m^3)."""

    placing: float = 3.0
    insertion: float = 3.0
    screwing: float = 6.0
    compound_motion: float = 2.0
    """Added for a motion that is not one straight stroke, or that forces a snap."""
    gripper_changeover: float = 2.0
    driver_changeover: float = 4.0
    fixture_changeover: float = 10.0
    small_fixture_changeover: float = 15.0
    """A small part needs a nest of its own, so that plans build on large parts."""
    density: float = 2700.0
