"""Solids, overlaps, sweeps and path search. Knows no task."""
