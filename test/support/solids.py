"""Raw meshes for the readers' tests, and checks that rest on trimesh."""

import numpy as np
import trimesh

from asm_planner.model.mesh import Mesh


def block(size, at=(0, 0, 0)):
    return trimesh.creation.box(bounds=[at, np.add(at, size)])


def raw(*shapes):
    whole = trimesh.util.concatenate(shapes)
    return Mesh(whole.vertices, whole.faces)


def checked(mesh):
    """The mesh as trimesh's, once that finds it closed and wound outwards."""
    theirs = trimesh.Trimesh(mesh.vertices, mesh.faces, process=False)
    assert theirs.is_volume
    return theirs


def boxes_mm(model):
    """Each part's least and greatest coordinates."""
    return {
        part.id: (checked(part.mesh).bounds * 1000).round(3).ravel().tolist()
        for part in model.parts
    }


def warned(model, *words):
    return any(all(word in warning for word in words) for warning in model.warnings)
