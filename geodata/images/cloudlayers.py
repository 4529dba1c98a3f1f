"""Finds the cloud layers in CLOUDS and, in a stack of dates, the bands that each belongs to."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path, PurePath

import numpy as np

from ...core.image.sensors import name_words
from ...core.image.source import Band
from ...core.runtime.progress import Progress
from ..files import same_file
from ..reading.align import Aligned, aligned
from ..reading.describe import Description, Request, describe
from ..reading.raster import RasterFile
from ..reading.samples import Sample, patches
from . import kinds
from .cloudkinds import Evidence, as_plain_mask, known_rule
from .cloudrules import CLASSI, FMASK_4, FMASK_HLS, FMASK_PYTHON, TYPED, UDM2, Rule
from .clouds import QualityLayer
from .image import Image
from .members import members

PATCHES_ACROSS = 12


@dataclass(frozen=True)
class _Candidate:
    """The band ``at``, counted from 0, of a file."""

    description: Description
    at: int

    @property
    def name(self) -> str:
        """Its own, unless it has a file or variable to itself that is named as a cloud layer."""
        title, path = self.description.titles[self.at], self.description.file.path
        variable = path.rpartition(":")[2].strip('"') if '":' in path else PurePath(path).stem
        is_better = self.description.band_count == 1 and not kinds.kind_by_name(title)
        return variable if is_better and kinds.cloud_word(variable) else title

    @property
    def title(self) -> str:
        """For a message."""
        file, band = self.description.file, self.description.bands[self.at]
        own = f"“{PurePath(file.path).name}”"
        if self.description.band_count == 1:
            return own
        return f"band {band.number}{f' ({band.name})' if band.name else ''} of {own}"

    @property
    def file(self) -> RasterFile:
        return self.description.file.only([self.at])

    def is_same(self, other: _Candidate) -> bool:
        paths = self.file.path, other.file.path
        return self.at == other.at and (paths[0] == paths[1] or same_file(*map(Path, paths)))


def cloud_layers(
    requests: Sequence[Request], image: Image, role: str, progress: Progress, typed: Rule | None
) -> list[QualityLayer]:
    """Those of the first raster, and those of the same kind in the others, on the image's grid.

    ``role`` names the input in messages, and ``typed`` is the rule of CLOUD_VALUES, if any.
    """
    first = _described(requests[0], progress)
    if not typed and (rule := _kind_of_several_bands(first)):
        source = aligned(first[0].file, image.full_grid, role, average=False)
        return [QualityLayer(source, rule)]
    found = _named(first) or _unnamed(first, progress)
    if kind := kinds.kind_by_name(found[0].name):
        others = _named([each for more in requests[1:] for each in _described(more, Progress())])
        alike = [each for each in others if kinds.kind_by_name(each.name) is kind]
        # As a member of a stack, a layer is named like the bands of its date.
        found = [each for each in found if not any(map(each.is_same, alike))] + alike
    rule = typed
    if rule is None:
        evidence = _evidence(found, image, role)
        rule = known_rule(evidence) or as_plain_mask(evidence, progress)
    dates = _dates(found, image) if len(found) > 1 else [()]
    return [
        QualityLayer(
            aligned(_for_rule(each.file, rule), image.full_grid, role, average=False),
            rule,
            each.title if len(found) > 1 or each.description.band_count > 1 or first[1:] else "",
            bands,
        )
        for each, bands in zip(found, dates)
    ]


def known_kind(request: Request, image: Image) -> Rule | None:
    """The rule for a raster, if it plainly is or holds a quality layer."""
    files = _described(request, Progress())
    found = _named(files) or [_Candidate(files[0], 0)]
    if any(kinds.kind_by_name(each.name) is FMASK_4 for each in found):
        is_plain = _evidence(found, image, "MASK").codes <= {0, 1, 255}
        return None if is_plain else replace(FMASK_4, kind="Fmask")
    return _kind_of_several_bands(files) or known_rule(_evidence(found, image, "MASK"))


def has_cloud_layer(request: Request) -> bool:
    """Whether one of its bands has the name of one."""
    return any(kinds.kind_by_name(each.name) for each in _named(_described(request, Progress())))


def _described(request: Request, progress: Progress) -> list[Description]:
    return [describe(member, progress) for member in members(request, Progress())]


def _kind_of_several_bands(files: list[Description]) -> Rule | None:
    file, stem = files[0].file, PurePath(files[0].file.path).stem
    if len(files) > 1 or (_named(files) and len(file.bands) == 1):
        return None
    if len(file.bands) == 3 and "CLASSI" in stem.upper():
        return CLASSI
    if len(file.bands) == 8:
        blocks = Sample.of(file.only(range(6))).blocks
        return UDM2 if all(np.isin(np.nan_to_num(each), (0, 1)).all() for each in blocks) else None
    return None


def _named(files: list[Description]) -> list[_Candidate]:
    """The bands whose names are those of the best known kind or else, of a cloud mask."""
    every = [_Candidate(file, at) for file in files for at in range(len(file.bands))]
    for kind in kinds.NAMED_KINDS:
        if found := [each for each in every if kinds.kind_by_name(each.name) is kind]:
            return found
    found = [each for each in every if kinds.cloud_word(each.name)]
    return [
        each for each in found if kinds.cloud_word(each.name) == kinds.cloud_word(found[0].name)
    ]


def _unnamed(files: list[Description], progress: Progress) -> list[_Candidate]:
    """In a stack, the bands that have the values of a known kind; else the first band."""
    file = files[0]
    if len(files) > 1 or len(file.bands) > 1:
        sample, nameless = Sample.of(file.file), [""] * len(file.bands)
        bands = kinds.quality_bands(file.bands, nameless, sample)
        found = [at for at, band in enumerate(file.bands) if band in bands]
        rules = [kinds.kind_by_values(sample.values(at)) for at in found]
        if found:
            return [_Candidate(file, at) for at, rule in zip(found, rules) if rule is rules[0]]
        progress.warn(
            f"No band of CLOUDS has the name or the values of a cloud layer. The first of "
            f"“{PurePath(file.file.path).name}” is read."
        )
    return [_Candidate(file, 0)]


def _evidence(found: list[_Candidate], image: Image, role: str) -> Evidence:
    first = found[0]
    files = [_with_values(each.file, 0) for each in found]
    source = aligned(files[0], image.full_grid, role, average=False)
    blocks = (block for file in files for block in Sample.of(file, PATCHES_ACROSS).blocks)
    values = np.concatenate([block.ravel() for block in blocks])
    return Evidence(
        first.name,
        first.title,
        values[np.isfinite(values)],
        first.file.bands[0].missing,
        partial(_on_image, source, image),
        float(np.mean(np.nan_to_num(values) == 0)),
        _has_colors(first.description) and not kinds.cloud_word(first.name),
    )


def _has_colors(description: Description) -> bool:
    """Whether it has three bands of bytes that differ, as a rendering of a mask does."""
    if len(description.bands) != 3 or description.file.dtype != np.uint8:
        return False
    return any((np.ptp(block, axis=2) > 0).any() for block in Sample.of(description.file).blocks)


def _on_image(layer: Aligned, image: Image, test: Callable[[np.ndarray], np.ndarray]) -> bool:
    """Whether most of the layer's values that pass the test lie on pixels that are not fill."""
    count = on_data = 0
    for window in patches(image.full_grid.shape, image.layers[0].file.channels, PATCHES_ACROSS):
        passes = test(layer.read(window)[:, :, 0])
        if passes.any():
            pixels = np.nan_to_num(image.layers[0].read(window)[passes])
            # A fill is the same in every band.
            fill = pixels[:, :1] if pixels.shape[1] > 1 else 0
            count, on_data = count + len(pixels), on_data + int((pixels != fill).any(axis=1).sum())
    return on_data > count / 2


def _for_rule(file: RasterFile, rule: Rule) -> RasterFile:
    """Some rules speak of a value that the file may declare as no-data."""
    if rule.kind == TYPED:
        return _with_values(file, *file.bands[0].missing)
    return _with_values(file, 0) if rule in (FMASK_4, FMASK_PYTHON, FMASK_HLS) else file


def _with_values(file: RasterFile, *values: float) -> RasterFile:
    """A file of one band, in which these no-data values are values like any other."""
    missing = tuple(value for value in file.bands[0].missing if value not in values)
    return replace(
        file,
        bands=(replace(file.bands[0], missing=missing),),
        neighbours=tuple(_with_values(tile, *values) for tile in file.neighbours),
    )


def _dates(found: list[_Candidate], image: Image) -> list[tuple[int, ...]]:
    """For each cloud layer, the indexes of the image's bands of its date. Empty if unknown."""
    for owners in (_by_file(found, image), _by_name(found, image.bands), _by_place(found, image)):
        dates = [
            tuple(at for at, owner in enumerate(owners) if owner == date)
            for date in range(len(found))
        ]
        if any(dates):
            return dates
    return [()] * len(found)


def _by_file(found: list[_Candidate], image: Image) -> list[int | None]:
    """Each band's cloud layer, where every date is a file with its own."""
    paths = [each.file.path for each in found]
    files = [layer.file.path for layer in image.layers for _ in range(layer.file.channels)]
    if len(set(paths)) < len(paths):
        return []
    return [paths.index(path) if path in paths else None for path in files]


def _by_name(found: list[_Candidate], bands: Sequence[Band]) -> list[int | None]:
    """The same by the words in which the layers' names differ, as in 20240605_SCL or SCL_1."""
    words = [name_words(each.name).split("_") for each in found]
    if len(set(map(tuple, words))) < len(words):
        return []
    before, after = zip(*(kinds.around_cloud_word(each.name) for each in found))

    def owner(band: Band) -> int | None:
        own = name_words(band.name).split("_")
        fits = [
            (len(start + end), date)
            for date, (start, end) in enumerate(zip(before, _differing(after)))
            if own[: len(start)] == start and own[len(own) - len(end) :] == end
        ]
        return max(fits)[1] if fits and band.name else None

    return list(map(owner, bands))


def _differing(endings: Sequence[list[str]]) -> Sequence[list[str]]:
    """An ending that all share, such as 20m, may be another for the bands."""
    return [[] for _ in endings] if all(each == endings[0] for each in endings) else endings


def _by_place(found: list[_Candidate], image: Image) -> list[int | None]:
    """The same where one file repeats the same bands for each date."""
    description, path = found[0].description, found[0].file.path
    period, rest = divmod(description.band_count, len(found))
    numbers = [each.description.bands[each.at].number for each in found]
    is_regular = not rest and all(np.diff(numbers) == period)
    if not is_regular or any(each.file.path != path for each in found):
        return []
    return [
        (band.number - 1) // period if layer.file.path == path else None
        for layer in image.layers
        for band in (layer.file.bands * 3)[: layer.file.channels]
    ]
