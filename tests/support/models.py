"""A model file of each version, and the synthetic image that goes with them."""

import json
from pathlib import Path

import numpy as np

from s2dl.core.errors import S2DLError
from s2dl.core.image.source import ArraySource
from s2dl.core.models.applying import apply_model
from s2dl.core.models.files import model_text, parse_model
from s2dl.core.runtime.progress import Progress
from s2dl.core.runtime.workers import Workers

FOLDER = Path(__file__).parents[1] / "fixtures"
MODEL_V1 = FOLDER / "model_v1.json"
MODEL_V2 = FOLDER / "model_v2.json"
CLASS_MODELS = {kind: FOLDER / f"class_model_v1_{kind}.json" for kind in ("clusters", "classifier")}
CLASS_MODELS["version 2"] = FOLDER / "class_model_v2.json"
REMOVED = object()


def case_v1():
    """An image as (rows, columns, bands), and the map that `MODEL_V1` must make of it."""
    case = json.loads((FOLDER / "model_v1_case.json").read_text("utf-8"))
    labels = np.array([list(map(int, row)) for row in case["map"]])
    return np.array(case["image"], np.int16), labels


def map_v2():
    """The map that `MODEL_V2` must make of the same image."""
    rows = json.loads((FOLDER / "model_v2_map.json").read_text("utf-8"))
    return np.array([list(map(int, row)) for row in rows])


def class_map(kind):
    """The map that one of the `CLASS_MODELS` must make of it."""
    maps = json.loads((FOLDER / "class_model_v1_maps.json").read_text("utf-8"))
    maps["version 2"] = json.loads((FOLDER / "class_model_v2_map.json").read_text("utf-8"))
    return np.array([list(map(int, row)) for row in maps[kind]])


def places(value, path=()):
    """The path to every value inside a document."""
    if isinstance(value, (dict, list)):
        for key in value if isinstance(value, dict) else range(len(value)):
            yield (*path, key)
            yield from places(value[key], (*path, key))


def edited(path, value, text=None):
    document = parent = json.loads(text or MODEL_V1.read_text("utf-8"))
    for key in path[:-1]:
        parent = parent[key]
    if value is REMOVED:
        del parent[path[-1]]
    else:
        parent[path[-1]] = value
    return json.dumps(document).encode()


def mapped(saved, cube=None):
    source = ArraySource(case_v1()[0] if cube is None else cube)
    bands = source.bands[: len(saved.model.bands)]
    return [each.read() for each in apply_model(saved, source, bands, Workers(), Progress())]


def refused_or_makes_a_map(data):
    try:
        saved = parse_model(data, "m.json")
    except S2DLError as error:
        assert str(error).startswith("MODEL, “m.json”,")
        assert len(str(error)) < 300
        return
    labels, confidence = mapped(saved)
    assert labels.min() >= 1 and labels.max() <= len(saved.legend)
    assert ((confidence >= 0) & (confidence <= 1)).all()
    model_text(saved).encode("utf-8")
