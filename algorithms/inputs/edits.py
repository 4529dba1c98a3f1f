"""Reads EDITS, and tells what became of each of its features."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from ...core.errors import S2DLError
from ...core.legend.classes import as_text, listed
from ...core.legend.editing import EditedClasses, edited_classes, labels_called
from ...core.runtime.progress import Progress
from ...geodata.reading.labelraster import LabelRaster
from ...geodata.reference.edits import Recoding, Result
from ..runtime.values import Values
from .legend import read_legend
from .placing import Placer, table_hint
from .records import read_records, refuse_garbled

NO_CLASS, EMPTY = "have no class in FIELD", "are empty"
INVALID = "are invalid, as “Fix geometries” would repair"
_REASONS = {
    Result.OFF_THE_MAP: "lie off the map",
    Result.TOO_SMALL: "are too small to hold a pixel's centre",
    Result.ON_NO_DATA: "lie on no-data, which stays",
}


@dataclass(frozen=True)
class Edits:
    """The ``usable`` edits with their ``positions`` among the features, counted from 1.

    By reason, ``left_out`` has the positions of the others. The ``hint`` says why the points of a
    table might miss the map.
    """

    classes: EditedClasses
    usable: list[Recoding]
    positions: list[int]
    left_out: dict[str, list[int]]
    hint: str

    @property
    def count(self) -> int:
        """That of the edited map's classes."""
        return len(self.classes.legend)

    def account(self, results: Sequence[Result], progress: Progress) -> None:
        """Log what the ``usable`` edits did, and why the others did nothing."""
        left_out = {reason: list(positions) for reason, positions in self.left_out.items()}
        for position, result in zip(self.positions, results):
            if result in _REASONS:
                left_out.setdefault(_REASONS[result], []).append(position)
        lines = [
            f"Edits that {reason}: {len(positions):,} "
            f"(feature {listed(list(map(str, sorted(positions))), 10)})."
            for reason, positions in left_out.items()
        ]
        changed, idle = results.count(Result.CHANGED), results.count(Result.NO_CHANGE)
        if lines and not changed + idle:
            is_off = _REASONS[Result.OFF_THE_MAP] in left_out
            lines += [self.hint or "Check the CRS of both."] * is_off
            progress.warn(f"No edit could be applied, so the map is as it was. {' '.join(lines)}")
        elif lines:
            progress.warn(f"Some edits were left out. {' '.join(lines)}")
        progress.note(
            f"Edits that changed the map: {changed:,}. That found nothing to change: {idle:,}."
        )


def read_edits(
    values: Values, raster: LabelRaster, pixels: Mapping[int, int], progress: Progress
) -> Edits:
    """For a map whose values have these ``pixels``."""
    parts, grid = read_records(values, "EDITS", raster.grid, progress), raster.grid
    classes = edited_classes(
        raster.described(pixels),
        [each for part in parts for each in part.classes],
        read_legend(values, progress),
        raster.declared_nodata,
        progress,
    )
    refuse_garbled(classes.legend.names)
    if {*classes.of_edits} == {None}:
        raise S2DLError("No feature of EDITS has a class: check FIELD, and fill it in.")
    if not classes.of_edits:
        progress.warn("EDITS has no features, so the map is as it was.")
    earlier = [each for part in parts for each in part.earlier]
    allowed = labels_called(classes.legend, earlier)
    if unknown := {_title(name) for name, labels in zip(earlier, allowed) if labels == ()}:
        progress.warn(
            f"FROM_FIELD has classes that the map lacks, so their edits change nothing: "
            f"{listed(sorted(unknown))}."
        )
    hint = table_hint(parts[0], grid) if parts and parts[0].from_table else ""
    edits = Edits(classes, [], [], {}, hint)
    placers = [Placer(values, "EDITS", part.crs, grid, progress, part.from_table) for part in parts]
    shapes = ((each, placer) for part, placer in zip(parts, placers) for each in part.geometries)
    for at, ((geometry, placer), label, only) in enumerate(
        zip(shapes, classes.of_edits, allowed), 1
    ):
        progress.check()
        if label is None:
            reason = NO_CLASS
        elif geometry.isEmpty():
            reason = EMPTY
        elif not geometry.isGeosValid():
            reason = INVALID
        elif (wkb := placer.wkb(geometry)) is None:
            reason = _REASONS[Result.OFF_THE_MAP]
        else:
            edits.usable.append(Recoding(wkb, label, only))
            edits.positions.append(at)
            continue
        edits.left_out.setdefault(reason, []).append(at)
    return edits


def _title(given: object) -> str:
    return f"“{as_text(getattr(given, 'name', given))}”"
