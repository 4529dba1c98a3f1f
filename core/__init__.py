"""The S2DL engine, on NumPy and SciPy alone. `api/` is its public face.

Start with `published.py`, the paper's method. `clustering.py` chooses between it and `automatic/`.
"""

from __future__ import annotations

from typing import TYPE_CHECKING

from .errors import S2DLError

if TYPE_CHECKING:
    from .api import assess, change, classify, cluster, load_model, superpixels

__all__ = ["S2DLError", "assess", "change", "classify", "cluster", "load_model", "superpixels"]


def __getattr__(name: str) -> object:
    # Imported on first use, so that the plugin loads quickly, and also where SciPy is missing.
    if name in __all__:
        from . import api

        return getattr(api, name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
