"""A state as a JSON object. See docs/formats.md."""

from __future__ import annotations

import json
import re
from dataclasses import asdict
from typing import Any

from ...core.errors import S2DLError
from ...core.legend.palette import hex_color
from ...core.models.entries import Damaged, Entry
from ...core.models.parts import read_color
from ...core.models.treefile import MOST_LEAVES
from .state import MOST_CLASSES, Answer, ImageLayer, LandClass, Location, Options, State

FORMAT = "s2dl-panel-state"
VERSION = 1
MOST_ITEMS = 1_000_000
STEPS = 5


def state_text(state: State) -> str:
    document: dict[str, Any] = {"format": FORMAT, "version": VERSION, **asdict(state)}
    document["classes"] = [
        {"name": each.name, "color": hex_color(each.color)} for each in state.classes
    ]
    for key, answers in (("answers", state.answers), ("checks", state.checks)):
        document[key] = [[*each.place, each.name] for each in answers]
    lines = (f"  {json.dumps(key)}: {json.dumps(value)}" for key, value in document.items())
    return "{\n" + ",\n".join(lines) + "\n}\n"


def parse_state(data: bytes, path: str) -> State:
    """``path`` names the file in messages."""
    try:
        try:
            root = Entry(json.loads(data, parse_int=float), "")
        except (ValueError, RecursionError):
            raise Damaged("it is not valid JSON") from None
        if "format" not in root or root["format"].value != FORMAT:
            raise Damaged("it is not a state of the panel")
        version = root["version"].whole(1, 1_000_000)
        if version > VERSION:
            raise S2DLError(
                f"The work in “{path}” has format version {version}, which is newer than this "
                f"S2DL reads ({VERSION}): update the plugin."
            )
        return _state(root)
    except Damaged as damage:
        raise S2DLError(
            f"The stored work, “{path}”, is damaged: {damage}. Put back a copy of that file, or "
            "remove it to start again."
        ) from None


def _state(root: Entry) -> State:
    image, options = root["image"], root["options"]
    classes = tuple(
        LandClass(each["name"].text(), read_color(each["color"]))
        for each in root["classes"].items(0, MOST_CLASSES)
    )
    known = {"", *(each.name for each in classes)}

    def name(entry: Entry) -> str:
        if entry.text() not in known:
            raise entry.must_be("empty or one of the classes")
        return entry.text()

    def answers(entry: Entry) -> tuple[Answer, ...]:
        rows = (each.items(3, 3) for each in _all(entry))
        return tuple(Answer(_place(row), name(row[2])) for row in rows)

    nodata = tuple(tuple(each.number() for each in _all(band)) for band in _all(image["nodata"]))
    return State(
        ImageLayer(_source(image["source"]), image["name"].text(), _source(image["crs"]), nodata),
        Options(
            options["detail"].whole(0, 2),
            options["bands"].text(),
            _source(options["clouds"]),
            _file(options["area"]),
        ),
        root["step"].whole(0, STEPS - 1),
        _file(root["tree"]),
        root["stamp"].text(),
        root["count"].whole(1, MOST_LEAVES),
        tuple(each.whole(1, MOST_LEAVES) for each in _all(root["divided"])),
        tuple(map(name, _all(root["names"]))),
        classes,
        answers(root["answers"]),
        root["min_patch"].whole(1, 2**31 - 1),
        _file(root["strata"]),
        tuple(_place(each.items(2, 2)) for each in _all(root["points"])),
        answers(root["checks"]),
    )


def _all(entry: Entry) -> list[Entry]:
    return entry.items(0, MOST_ITEMS)


def _place(row: list[Entry]) -> Location:
    return row[0].number(), row[1].number()


def _source(entry: Entry) -> str:
    """Text that must stay exactly as it is."""
    if not isinstance(entry.value, str):
        raise entry.must_be("text")
    return entry.value


def _file(entry: Entry) -> str:
    if not re.fullmatch(r"([\w-]+\.\w+)?", entry.text()):
        raise entry.must_be("the name of a file in the same folder")
    return entry.text()
