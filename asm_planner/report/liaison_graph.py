"""The liaison graph, laid out: a node for each part, an edge for each pair that a task can join."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from asm_planner.model.plan import Plan

MAX_STRESS_LAYOUT = 300
"""Parts beyond which the better layout takes too long."""


@dataclass(frozen=True)
class Liaison:
    id: str
    parts: tuple[str, str]


@dataclass(frozen=True)
class Edge:
    parts: tuple[str, str]
    tasks: tuple[Liaison, ...]
    step: int | None
    """The index of the step that does one of the tasks."""


@dataclass(frozen=True)
class LiaisonGraph:
    nodes: tuple[tuple[str, float, float], ...]
    """A part and its place, from 0 to 1 across and down."""
    edges: tuple[Edge, ...]


def liaison_graph(plan: Plan, parts: list[str]) -> LiaisonGraph | None:
    if not plan.liaisons or len(parts) < 2:
        return None
    import networkx

    tasks: dict[tuple[str, str], list[Liaison]] = {}
    for task, first, second in plan.liaisons:
        pair = min(first, second), max(first, second)
        tasks.setdefault(pair, []).append(Liaison(task, (first, second)))
    step_of = {step.task: index for index, step in enumerate(plan.steps)}
    edges = tuple(
        Edge(pair, tuple(ways), next((step_of[t.id] for t in ways if t.id in step_of), None))
        for pair, ways in tasks.items()
    )
    graph = networkx.Graph()
    graph.add_nodes_from(parts)
    graph.add_edges_from(tasks)
    # Unseen edges keep loose pieces from flying off, which would squeeze the rest into a dot.
    anchors = [min(piece) for piece in networkx.connected_components(graph)]
    graph.add_edges_from((anchors[0], anchor) for anchor in anchors[1:])
    if len(parts) <= MAX_STRESS_LAYOUT:
        layout = networkx.kamada_kawai_layout(graph)
    else:
        layout = networkx.spring_layout(graph, iterations=30, seed=0)
    places = np.array([layout[part] for part in parts])
    places -= places.mean(axis=0)
    places = places @ np.linalg.svd(places, full_matrices=False)[2].T
    extent = np.ptp(places, axis=0)
    places = np.where(extent > 1e-3, (places - places.min(axis=0)) / np.maximum(extent, 1e-3), 0.5)
    if len(parts) <= MAX_STRESS_LAYOUT:
        places = _spread(places)
    nodes = zip(parts, *places.round(4).T.tolist(), strict=True)
    return LiaisonGraph(tuple(nodes), edges)


def _spread(places: NDArray[np.float64]) -> NDArray[np.float64]:
    """Push neighbours apart until each has room for its label."""
    room = 0.72 / np.sqrt(len(places))
    places = places + np.random.default_rng(0).normal(0, 1e-3, places.shape)
    for _ in range(60):
        apart = places[:, None] - places[None]
        distance = np.linalg.norm(apart, axis=2, keepdims=True) + 1e-9
        push = (apart / distance * np.maximum(0.0, room - distance)).sum(axis=1)
        places = (places + 0.3 * push).clip(0, 1)
    return places
