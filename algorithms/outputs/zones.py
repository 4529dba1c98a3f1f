"""The two tables of s2dl:zones."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import replace
from itertools import islice
from typing import Any

import numpy as np
from qgis.core import QgsCoordinateReferenceSystem, QgsField

from ...core.legend.classes import class_key, listed
from ...core.runtime.progress import Progress
from ...geodata.placement.ground import HECTARE
from ...geodata.reference.zones import ZoneCounts
from ..inputs.zones import Zones
from .sinks import Table


class ZoneTables:
    """For the ``counts`` of a map whose values have these ``names``.

    Values of one name are one class. The ``excluded`` values have no rows and no share.
    """

    def __init__(
        self,
        zones: Zones,
        counts: ZoneCounts,
        names: Mapping[int, str],
        excluded: set[int],
        in_metres: bool,
    ) -> None:
        self._zones, self._names, size = zones, names, len(zones.titles)
        self._to_hectares = 1 / HECTARE if in_metres else np.nan
        is_left = np.isin(counts.values, list(excluded))
        self._left = counts.only(is_left) if excluded else None
        lowest = {class_key(name): value for value, name in sorted(names.items(), reverse=True)}
        kept = counts.only(~is_left)
        found, rows = np.unique(kept.values, return_inverse=True)
        merged = np.array([lowest[class_key(names[value])] for value in found.tolist()], np.int64)
        self._counts = ZoneCounts.summed([replace(kept, values=merged[rows])])
        self._totals = np.bincount(self._counts.zones, self._counts.areas, size)
        self._starts = np.searchsorted(self._counts.zones, np.arange(size + 1)).tolist()

    def account(self, progress: Progress) -> None:
        empty = np.flatnonzero(self._totals == 0).tolist()
        if len(empty) == len(self._totals):
            progress.warn("No zone holds a pixel of the map: check the place and CRS of both.")
        elif empty:
            titles = listed([str(self._zones.titles[at]) for at in empty], 10)
            progress.warn(
                f"Zones without a pixel: {len(empty):,} ({titles}). They lie off the map, on "
                "no-data or on excluded classes, or hold no pixel's centre. Each keeps one row."
            )
        if self._left is not None:
            hectares = self._left.areas.sum() * self._to_hectares
            size = (
                f"{hectares:,.2f} ha"
                if np.isfinite(hectares)
                else f"{self._left.pixels.sum():,} pixels"
            )
            progress.note(f"The excluded classes cover {size} of the zones, and are left out.")

    def by_class(self, progress: Progress) -> Table:
        counts = self._counts
        columns = (
            counts.values.tolist(),
            map(self._names.get, counts.values.tolist()),
            counts.pixels.tolist(),
            (counts.areas * self._to_hectares).tolist(),
            (counts.areas / self._totals[counts.zones]).tolist(),
        )

        def rows() -> Iterator[tuple[Any, ...]]:
            cells = zip(*columns)
            for at, title in enumerate(self._zones.titles):
                progress.step(at / len(self._zones.titles))
                own = list(islice(cells, self._starts[at + 1] - self._starts[at]))
                for row in own or [(None, None, 0, 0 * self._to_hectares, None)]:
                    yield title, *row

        kinds = {"value": int, "name": str, "pixels": np.int64, "hectares": float, "share": float}
        return Table({"zone": np.int64 if self._zones.are_numbers else str, **kinds}, rows())

    def polygons(self, progress: Progress) -> Table:
        """The features as they are. Of classes that tie, that of the lowest value is the main."""
        source, counts, size = self._zones.source, self._counts, len(self._totals)
        added = {"main_value": int, "main_class": str, "main_share": float, "mapped_ha": float}
        hectares = [self._totals * self._to_hectares]
        if self._left is not None:
            added["left_ha"] = float
            hectares.append(
                np.bincount(self._left.zones, self._left.areas, size) * self._to_hectares
            )
        columns: dict[str, type | QgsField] = {each.name(): each for each in source.fields}
        for name, kind in added.items():
            while name.lower() in map(str.lower, columns):
                name += "_2"
            columns[name] = kind
        # Areas that are equal but for rounding must tie.
        order = np.lexsort((-counts.areas.astype(np.float32), counts.zones)).tolist()

        def rows() -> Iterator[tuple[Any, ...]]:
            for at, (zone, feature) in enumerate(zip(self._zones.of_features, source.read())):
                progress.step(at / len(self._zones.of_features))
                main: tuple[Any, ...] = None, None, None
                if self._totals[zone]:
                    row = order[self._starts[zone]]
                    value = int(counts.values[row])
                    main = value, self._names[value], counts.areas[row] / self._totals[zone]
                yield feature.geometry(), *feature.attributes(), *main, *(e[zone] for e in hectares)

        crs = source.crs.toWkt(QgsCoordinateReferenceSystem.WktVariant.WKT_PREFERRED)
        return Table(columns, rows(), source.kind, crs)
