"""The engine's values as bytes, for another machine.

Dask's own serialisation pickles tasks, which fails here in three ways:

- A pickle names a function by its full module path. The plugin's folder may have any name, such as
  ``s2dl-main``, while workers know the package as ``s2dl``. Here names count from the package.
- The scheduler unpickles the tasks, so it would need the package too. To it, these are only bytes.
- Arrays pickled by NumPy 2 name modules that older NumPy lacks, and QGIS seldom has the same
  version as a cluster. Here they travel as raw bytes.
"""

from __future__ import annotations

import json
from collections.abc import Callable, Sequence
from dataclasses import fields, is_dataclass
from functools import partial, reduce
from importlib import import_module
from types import FunctionType
from typing import Any

import numpy as np

from ..workers import STAYS_HERE

ROOT = __name__.rsplit(".", 4)[0]
# A description in JSON, then the buffers that it refers to by position.
Message = list[bytes]
_COLLECTIONS = {kind.__name__: kind for kind in (tuple, list, set, frozenset)}


def packed(value: object, place: Callable[[object], int | None] = lambda _: None) -> Message:
    """An object that has a ``place`` travels apart: `unpacked` finds it there in its list."""
    buffers: list[bytes] = []

    def described(value: Any) -> Any:
        if (index := place(value)) is not None:
            return ["apart", index]
        if value is None or type(value) in (bool, int, float, str):
            return value
        if type(value) in (bytes, bytearray):
            buffers.append(bytes(value))
            return ["bytes", len(buffers) - 1]
        kind, parts = _taken_apart(value)
        return [kind, *map(described, parts)]

    return [json.dumps(described(value)).encode(), *buffers]


def unpacked(message: Message, apart: Sequence[object] = (), copy: bool = True) -> Any:
    """Without ``copy``, arrays are read-only views of the message."""

    def built(entry: Any) -> Any:
        if not isinstance(entry, list):
            return entry
        kind, *parts = entry
        if kind in ("apart", "bytes"):
            return apart[parts[0]] if kind == "apart" else message[parts[0] + 1]
        return _put_together(kind, [built(part) for part in parts], copy)

    return built(json.loads(message[0]))


def _taken_apart(value: Any) -> tuple[str, Sequence[Any]]:
    if isinstance(value, np.ma.MaskedArray):
        return "masked", (value.data, np.ma.getmaskarray(value))
    if isinstance(value, (np.ndarray, np.generic)) and value.dtype.kind not in "OV":
        kind = "array" if isinstance(value, np.ndarray) else "scalar"
        return kind, (value.dtype.str, value.shape, value.tobytes())
    if isinstance(value, np.dtype):
        return "dtype", (value.str,)
    if type(value) in _COLLECTIONS.values():
        return type(value).__name__, list(value)
    if type(value) is dict:
        return "dict", list(value.items())
    if isinstance(value, slice):
        return "slice", (value.start, value.stop, value.step)
    if isinstance(value, partial):
        return "partial", (value.func, value.args, value.keywords)
    if isinstance(value, (type, FunctionType)):
        module, name = value.__module__, value.__qualname__
        if module.startswith(f"{ROOT}.") and "<" not in name:
            return "named", (module[len(ROOT) :], name)
        raise TypeError(f"{module}.{name} is not a module-level name of the engine")
    if hasattr(value, "__self__"):
        return "method", (value.__self__, value.__name__)
    if is_dataclass(value):
        sent = {
            f.name: None if STAYS_HERE in f.metadata else getattr(value, f.name)
            for f in fields(value)
        }
        return "object", (type(value), sent)
    return "object", (type(value), getattr(value, "__dict__", {}))


def _put_together(kind: str, parts: list[Any], copy: bool) -> Any:
    if kind in ("array", "scalar"):
        array = np.frombuffer(parts[2], parts[0]).reshape(parts[1])
        return array[()] if kind == "scalar" else array.copy() if copy else array
    if kind in _COLLECTIONS:
        return _COLLECTIONS[kind](parts)
    if kind == "dict":
        return dict(parts)
    if kind == "partial":
        return partial(parts[0], *parts[1], **parts[2])
    if kind == "named":
        return reduce(getattr, parts[1].split("."), import_module(parts[0], ROOT))
    if kind == "object":
        value = object.__new__(parts[0])
        vars(value).update(parts[1])
        return value
    simple: dict[str, Any] = {
        "masked": np.ma.MaskedArray,
        "dtype": np.dtype,
        "slice": slice,
        "method": getattr,
    }
    return simple[kind](*parts)
