import numpy as np
import pytest
import trimesh
from support.viewer import box

from asm_planner.model.elements import Part
from asm_planner.model.mesh import Mesh
from asm_planner.model.plan import Plan, Step
from asm_planner.report.display_mesh import display_meshes, simplified_meshes
from asm_planner.report.plan_page import plan_page


def mesh_of(shape):
    return Mesh(shape.vertices, shape.faces)


def shown(mesh):
    return display_meshes([mesh])[mesh]


def test_a_box_has_flat_faces_and_twelve_edges_even_far_from_the_origin():
    cube = shown(box((0.001, 0.001, 0.001), (5000, 0, 0)))
    assert (len(cube.vertices), len(cube.edges)) == (24, 12)
    assert (cube.normals * cube.vertices).sum(axis=1) == pytest.approx(0.0005)


def test_a_cylinder_is_smooth_round_its_side_and_sharp_at_its_rims():
    cylinder = shown(mesh_of(trimesh.creation.cylinder(1, 2, sections=24)))
    assert len(cylinder.edges) == 48
    side = np.abs(cylinder.normals[:, 2]) < 0.5
    assert cylinder.normals[side, :2] == pytest.approx(cylinder.vertices[side, :2], abs=1e-6)


def test_collapsed_triangles_get_normals_all_the_same():
    flat = shown(Mesh([(0, 0, 0), (1, 0, 0), (2, 0, 0)], [(0, 1, 2), (0, 0, 1)]))
    assert np.linalg.norm(flat.normals, axis=1) == pytest.approx(1)


@pytest.mark.parametrize("radius", [0.001, 10])
def test_only_the_dense_mesh_is_simplified_and_it_keeps_its_shape(radius):
    ball, cube = mesh_of(trimesh.creation.icosphere(5, radius)), box((1, 1, 1))
    simple = simplified_meshes([ball, cube], 3000)
    assert simple[cube] is cube
    assert 2000 < len(simple[ball].faces) <= 3000
    assert np.linalg.norm(simple[ball].vertices, axis=1) == pytest.approx(radius, rel=0.01)


def test_loose_triangles_meet_the_budget_too():
    ball = trimesh.creation.icosphere(5)
    heap = Mesh(ball.triangles, np.arange(3 * len(ball.faces)))
    simple = simplified_meshes([heap], 3000)[heap]
    assert 500 < len(simple.faces) <= 3300
    assert simple.volume == pytest.approx(ball.volume, rel=0.05)


def test_a_million_triangles_give_a_page_under_25_mb():
    ring = trimesh.creation.torus(0.05, 0.01, major_sections=1000, minor_sections=250)
    parts = tuple(Part(f"ring_{n}", Mesh(ring.vertices + 0.03 * n, ring.faces)) for n in (0, 1))
    step = Step("t", ("ring_0",), ("ring_1",), "hand", "vise")
    page = plan_page(Plan("optimal", parts=parts, steps=(step,)))
    assert "simplified, from 1,000,000 triangles" in page
    assert len(page.encode()) < 25e6
