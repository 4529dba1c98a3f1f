"""What the latest answers have changed in the map: where, and how much."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...core.guided.describing import TileViews, tiles
from ...core.guided.session import Session
from ...core.image.sampling import positions
from ...core.image.window import Window
from ...core.runtime.progress import Progress
from ...geodata.placement.ground import HECTARE, Ground
from ..state.state import State
from .edited import burned
from .fit import Fit
from .image import OpenImage, pixel_at

# In a large scene, pixels are compared one by one only this near to the last few answers.
NEAR_PIXELS, MOST_NEAR_ANSWERS = 64, 3


@dataclass(frozen=True, eq=False)
class Effect:
    """How the map changed as it came to follow the ``state``, by so many more ``answers``.

    ``masks`` has the changed pixels of the tiles that were compared, and ``counted`` their area.
    In a large scene, the area ``elsewhere`` is estimated from random pixels, and ``spots`` has the
    (2, n) rows and columns of those that changed. Areas are hectares if ``in_hectares``, and else
    pixels.
    """

    state: State
    answers: int
    masks: dict[Window, np.ndarray]
    counted: float
    spots: np.ndarray
    elsewhere: float | None
    in_hectares: bool

    def holds_for(self, state: State) -> bool:
        return (state.given, state.lessons) == (self.state.given, self.state.lessons)

    def density(self, shape: tuple[int, int], side: int) -> np.ndarray:
        """For the squares of this ``side`` in a grid of that shape: how much has changed in each,
        from 0 to 1. Where most has changed it is 1, however little that is.
        """
        rows, columns = -(-shape[0] // side), -(-shape[1] // side)
        counts = np.zeros(rows * columns)
        for tile, mask in self.masks.items():
            down, across = (np.argwhere(mask) + np.array([tile.top, tile.left])).T // side
            counts += np.bincount(down * columns + across, minlength=len(counts))
        counts /= max(counts.max(), 1)
        counts[self.spots[0] // side * columns + self.spots[1] // side] = 1
        return counts.reshape(rows, columns)


class Comparison:
    """The maps of two fits, in the ``tiles`` as they are painted. Edited pixels never change."""

    def __init__(self, before: Fit, after: Fit, image: OpenImage) -> None:
        self.before, self._after, self._image = before, after, image
        labels = {name: label for label, name in enumerate(after.names)}
        self._relabelled = np.array([labels.get(name, -1) for name in before.names])
        self._masks: dict[Window, np.ndarray] = {}
        self._edits = [(each.shape, 1) for each in after.state.edits]
        self.tiles = set(tiles(image.scene))
        if not image.is_small:
            differing = [*(before.state.given.items() ^ after.state.given.items())]
            pixels = (pixel_at(image.grid, place) for place, _ in differing[:MOST_NEAR_ANSWERS])
            near = [each.grown(NEAR_PIXELS, image.scene.window) for each in pixels if each]
            self.tiles = {t for t in self.tiles if any(map(t.overlaps, near))}

    @classmethod
    def of(cls, before: Fit | None, after: Fit, image: OpenImage) -> Comparison | None:
        """None unless both give a map, and differ in their answers alone."""
        if before is None or before.learnt is None or after.learnt is None:
            return None
        old, new = before.state, after.state
        is_same_start = (old.names, old.count, old.divided) == (new.names, new.count, new.divided)
        is_renamed = bool({*old.given.values()} - {each.name for each in new.classes}) and (
            old.given.keys() == new.given.keys()
        )
        is_taught = (old.given, old.lessons) != (new.given, new.lessons)
        return cls(before, after, image) if is_same_start and is_taught and not is_renamed else None

    def add(
        self, tile: Window, seen: TileViews | None, old: np.ndarray | None, new: np.ndarray | None
    ) -> None:
        """A tile's labels by either fit, where they are known already. Threads may call this."""
        old = self.before.shown(tile, seen) if old is None else old
        new = self._after.shown(tile, seen) if new is None else new
        if old is not None and new is not None and (mask := self._relabelled[old] != new).any():
            self._masks[tile] = mask & (burned(self._edits, self._image.grid, tile) == 0)

    def effect(self, session: Session, progress: Progress) -> Effect:
        """Once all `tiles` have been added."""
        image, ground = self._image, Ground(self._image.grid)

        def area(window: Window) -> np.ndarray:
            return (
                ground.pixel_areas(window) / HECTARE if ground.in_metres else np.ones(window.shape)
            )

        counted = sum(float(area(tile)[mask].sum()) for tile, mask in self._masks.items())
        spots, elsewhere = np.zeros((2, 0), np.int64), None
        if not image.is_small:
            pool = session.random_pixels(progress)
            changed = self._changed_among(pool, session, progress)
            spots = np.array([(each.top, each.left) for each in changed], np.int64).reshape(-1, 2).T
            elsewhere = sum(area(each).item() for each in changed) * image.scene.pixels / len(pool)
        old, new = self.before.state, self._after.state
        answers = sum(bool(each.name) for each in new.answers[len(old.answers) :])
        return Effect(new, answers, self._masks, counted, spots, elsewhere, ground.in_metres)

    def _changed_among(
        self, keys: np.ndarray, session: Session, progress: Progress
    ) -> list[Window]:
        """Those of these pixels that have changed, beyond the `tiles`."""
        old, new = (fit.shown_at(session, keys, progress) for fit in (self.before, self._after))
        rows, columns = positions(self._image.scene.window, keys[self._relabelled[old] != new])
        pixels = (Window(r, c, r + 1, c + 1) for r, c in zip(rows.tolist(), columns.tolist()))
        return [
            pixel
            for pixel in pixels
            if not any(map(pixel.overlaps, self.tiles))
            and not burned(self._edits, self._image.grid, pixel).any()
        ]
