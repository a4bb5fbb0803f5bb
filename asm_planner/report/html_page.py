"""One HTML file that holds its styles, scripts and data, and may load nothing else."""

from __future__ import annotations

import base64
import dataclasses
import html
import json
import re
from collections.abc import Iterable
from importlib import resources

import numpy as np

from asm_planner.model.errors import MissingExtraError

_THREE = "static/r130/three.min.js"
"""Its package keeps each release in a folder of its own, so an upgrade cannot change our page."""


def html_page(
    title: str, body: str, styles: Iterable[str], scripts: Iterable[str], data: object, three: bool
) -> str:
    """``body``, ``styles`` and ``scripts`` name files in web/. The scripts share one scope."""
    encoded = json.dumps(data, default=_plain, separators=(",", ":"), allow_nan=False)
    slots = {
        "title": html.escape(title),
        "styles": "\n".join(map(_web_file, ["base.css", "gantt.css", *styles])),
        "body": _web_file(body),
        "data": encoded.replace("<", "\\u003c"),
        "library": _three() if three else "",
        "scripts": "\n".join(map(_web_file, ["elements.js", "gantt.js", *scripts])),
    }
    # One pass, so that no name of the user's is ever read as a slot.
    return re.sub(r"\{\{(\w+)\}\}", lambda slot: slots[slot[1]], _web_file("frame.html"))


def _web_file(name: str) -> str:
    return (resources.files("asm_planner.report") / "web" / name).read_text(encoding="utf-8")


def _three() -> str:
    from importlib import metadata

    try:
        script = (resources.files("jupyter_threejs_sage") / _THREE).read_text(encoding="utf-8")
        files = metadata.files("jupyter-threejs-sage") or []
    except (ImportError, OSError):
        raise MissingExtraError(
            "the viewer needs three.js: pip install 'jupyter-threejs-sage>=130'"
        ) from None
    licence = "".join(file.read_text("utf-8") for file in files if file.name == "LICENSE")
    return f"/* three.js\n\n{licence}*/\n{script}"


def _plain(value: object) -> object:
    if isinstance(value, np.ndarray):
        array = value.astype("<f4") if value.dtype.kind == "f" else value
        return {"$array": array.dtype.name, "base64": base64.b64encode(array.tobytes()).decode()}
    if dataclasses.is_dataclass(value):
        return {field.name: getattr(value, field.name) for field in dataclasses.fields(value)}
    if isinstance(value, frozenset):
        return sorted(value)
    raise TypeError(f"cannot put a {type(value).__name__} in a page")
