"""Writes and reads a model's file, and refuses every one that could not make a map."""

from __future__ import annotations

import json
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

from ..errors import S2DLError
from ..image.source import Resolution
from . import classfile, clusterfile
from .entries import Damaged, Entry
from .saved import SavedModel

MOST_BYTES = 20 << 20
_FORMATS = {module.FORMAT: (module.VERSION, module.read) for module in (clusterfile, classfile)}
_WANTED = "Choose a file that S2DL wrote as OUTPUT_MODEL."
_REMEDY = "Copy the file again, or make it anew with OUTPUT_MODEL."


def model_text(saved: SavedModel) -> str:
    module = classfile if saved.model.has_classes else clusterfile
    document = module.document(saved)
    if saved.resolution:
        document["resolution"] = asdict(saved.resolution)
    return _laid_out(document, "") + "\n"


def read_model(path: Path) -> SavedModel:
    if not path.is_file():
        raise S2DLError(f"MODEL, “{path}”, does not exist or is not a file. {_WANTED}")
    with path.open("rb") as file:
        return parse_model(file.read(MOST_BYTES + 1), path.name)


def parse_model(data: bytes, name: str) -> SavedModel:
    """The model in the ``data`` of a file of this ``name``, in UTF-8, UTF-16 or UTF-32."""
    subject = f"MODEL, “{name}”,"
    if len(data) > MOST_BYTES:
        raise S2DLError(
            f"{subject} is over {MOST_BYTES >> 20} MB, too large for a model. {_WANTED}"
        )
    try:
        document = _parsed(data)
        if not isinstance(document, dict) or str(document.get("format")) not in _FORMATS:
            raise S2DLError(f"{subject} is not an S2DL cluster model or class model. {_WANTED}")
        newest, read = _FORMATS[document["format"]]
        version = Entry(document)["version"].whole(1, 1_000_000)
        if version > newest:
            raise S2DLError(
                f"{subject} has format version {version}, which is newer than this S2DL reads "
                f"({newest}): update the plugin."
            )
        root = Entry(document)
        if "resolution" not in root:
            return read(root)
        size, in_metres = (root["resolution"][key] for key in ("size", "in_metres"))
        return replace(read(root), resolution=Resolution(size.number(1e-3, 1e5), in_metres.flag()))
    except Damaged as damage:
        raise S2DLError(f"{subject} is damaged: {damage}. {_REMEDY}") from None


def _parsed(data: bytes) -> Any:
    """None for a file that is no JSON and shows no sign of ever having been a model."""
    try:
        # As floats, integers of any length are quick to read, and overflow to infinity.
        return json.loads(data, parse_int=float)
    except UnicodeDecodeError as error:
        problem = f"byte {error.start + 1} is not valid text (if you edited it, save it as UTF-8)"
    except json.JSONDecodeError as error:
        problem = f"it is not valid JSON at line {error.lineno}, column {error.colno}"
    except RecursionError:
        problem = "its lists are nested too deeply"
    if any(name.encode() in data.replace(b"\0", b"") for name in _FORMATS):
        raise Damaged(problem)
    return None


def _laid_out(value: Any, indent: str) -> str:
    """Indented, but with each row of numbers on one line. Floats read back to the same bits."""
    inner = indent + "  "
    if isinstance(value, dict):
        lines = [f'{inner}"{key}": {_laid_out(item, inner)}' for key, item in value.items()]
        return "{\n" + ",\n".join(lines) + f"\n{indent}}}"
    if isinstance(value, list) and value and isinstance(value[0], (dict, list)):
        return "[\n" + ",\n".join(inner + _laid_out(item, inner) for item in value) + f"\n{indent}]"
    return json.dumps(value, ensure_ascii=False, allow_nan=False)
