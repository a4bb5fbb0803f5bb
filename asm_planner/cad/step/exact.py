"""A boundary representation, cut out as a STEP file of its own for OpenCASCADE to mesh."""

from __future__ import annotations

import re

import numpy as np
from numpy.typing import NDArray

from asm_planner.cad.step.entities import REFERENCE, Entities
from asm_planner.cad.step.frames import Units

_FIRST_NUMBER = 100
_STRING = re.compile(r"'\d+'")
_WRAPPER = """ISO-10303-21;
HEADER;
FILE_DESCRIPTION((''),'2;1');
FILE_NAME('','',(''),(''),'','','');
FILE_SCHEMA(('AUTOMOTIVE_DESIGN'));
ENDSEC;
DATA;
#1=APPLICATION_CONTEXT('');
#2=PRODUCT_CONTEXT('',#1,'mechanical');
#3=PRODUCT('body','body','',(#2));
#4=PRODUCT_DEFINITION_FORMATION('','',#3);
#5=PRODUCT_DEFINITION_CONTEXT('part definition',#1,'design');
#6=PRODUCT_DEFINITION('','',#4,#5);
#7=PRODUCT_DEFINITION_SHAPE('','',#6);
#8=SHAPE_DEFINITION_REPRESENTATION(#7,#9);
#9=SHAPE_REPRESENTATION('',(#{item}),#10);
#10=(GEOMETRIC_REPRESENTATION_CONTEXT(3)GLOBAL_UNCERTAINTY_ASSIGNED_CONTEXT((#11))
GLOBAL_UNIT_ASSIGNED_CONTEXT((#12,#16,#20))REPRESENTATION_CONTEXT('',''));
#11=UNCERTAINTY_MEASURE_WITH_UNIT(LENGTH_MEASURE({uncertainty:.12E}),#12,
'distance_accuracy_value','');
#12=(CONVERSION_BASED_UNIT('',#13)LENGTH_UNIT()NAMED_UNIT(#15));
#13=LENGTH_MEASURE_WITH_UNIT(LENGTH_MEASURE({millimetres:.12E}),#14);
#14=(LENGTH_UNIT()NAMED_UNIT(*)SI_UNIT(.MILLI.,.METRE.));
#15=DIMENSIONAL_EXPONENTS(1.,0.,0.,0.,0.,0.,0.);
#16=(CONVERSION_BASED_UNIT('',#17)NAMED_UNIT(#19)PLANE_ANGLE_UNIT());
#17=PLANE_ANGLE_MEASURE_WITH_UNIT(PLANE_ANGLE_MEASURE({radians:.15E}),#18);
#18=(NAMED_UNIT(*)PLANE_ANGLE_UNIT()SI_UNIT($,.RADIAN.));
#19=DIMENSIONAL_EXPONENTS(0.,0.,0.,0.,0.,0.,0.);
#20=(NAMED_UNIT(*)SI_UNIT($,.STERADIAN.)SOLID_ANGLE_UNIT());
#21=GEOMETRIC_SET('',(#100));
{entities};
ENDSEC;
END-ISO-10303-21;
"""


def body_file(entities: Entities, members: list[int], units: Units) -> str:
    """Numbered afresh and without names, so that copies of one body give the same text."""
    numbers = {str(old): f"#{new}" for new, old in enumerate(members, _FIRST_NUMBER)}
    text = ";\n".join(f"#{member}={entities.text[member]}" for member in members)
    pieces = REFERENCE.split(_STRING.sub("''", text))
    pieces[1::2] = [numbers[label.lstrip("0") or "0"] for label in pieces[1::2]]
    bare_surface = entities.kind(members[0]).endswith(("_BOUNDED_SURFACE", "_TRIMMED_SURFACE"))
    return _WRAPPER.format(
        item=21 if bare_surface else _FIRST_NUMBER,
        uncertainty=(units.uncertainty or 1e-7) / units.metres,
        millimetres=units.metres * 1000,
        radians=units.radians,
        entities="".join(pieces),
    )


def landmarks(entities: Entities, members: list[int]) -> NDArray[np.float64]:
    """Points that span about what a body spans, in its own unit, found without meshing it."""
    points: list[int] = []
    opposite: list[NDArray[np.float64]] = []
    radii: list[list[float]] = []
    for member in members:
        text = entities.text[member]
        if text.startswith(("VERTEX_POINT(", "POLY_LOOP(")):
            points += map(int, REFERENCE.findall(text))
        elif text.startswith("EDGE_CURVE("):
            start, end, *curve = map(int, REFERENCE.findall(text))
            # A closed edge's one vertex says nothing of its size; its centre or its poles do.
            if start == end and curve:
                if entities.kind(curve[0]) in ("SURFACE_CURVE", "SEAM_CURVE"):
                    curve = [entities.arguments(curve[0])[1]]
                points += (needed := entities.reachable(curve))
                if entities.kind(curve[0]) == "CIRCLE":
                    on_and_centre = _coordinates(entities, entities.reachable([start]) + needed)
                    opposite += list(2 * on_and_centre[1:2] - on_and_centre[:1])
        elif text.startswith(("SPHERICAL_SURFACE(", "TOROIDAL_SURFACE(")):
            radii.append(entities.arguments(member)[1:3])
    found = np.vstack([_coordinates(entities, points), *opposite])
    if len(found) < 3:
        found = _coordinates(entities, members)
        for placement, radius in radii:
            centre = _coordinates(entities, entities.reachable([int(placement)]))
            found = np.vstack([found, centre + radius * np.eye(3), centre - radius * np.eye(3)])
    return found


def _coordinates(entities: Entities, numbers: list[int]) -> NDArray[np.float64]:
    texts = (entities.text[number] for number in numbers)
    rows = (
        text[text.rindex("(") + 1 : -2].split(",")
        for text in texts
        if text.startswith("CARTESIAN_POINT(")
    )
    return np.array([row for row in rows if len(row) == 3], dtype=float).reshape(-1, 3)
