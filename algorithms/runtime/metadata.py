"""Where the plugin is installed, and which version it is."""

from __future__ import annotations

import configparser
from pathlib import Path

from qgis.core import Qgis

PLUGIN_FOLDER = Path(__file__).parents[2]


def plugin_version() -> str:
    metadata = configparser.ConfigParser(interpolation=None)
    metadata.read(PLUGIN_FOLDER / "metadata.txt", "utf-8")
    return metadata["general"]["version"]


def software() -> str:
    """As a report names it."""
    return f"S2DL {plugin_version()} in QGIS {Qgis.version()}"
