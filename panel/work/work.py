"""The work on one image: its state, which is stored at every change, and the jobs that it needs."""

from __future__ import annotations

import os
import secrets
import tempfile
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, cast

import numpy as np
from qgis.PyQt.QtCore import QObject, pyqtSignal

from ...algorithms.inputs.doubts import DOUBTS_WARNING
from ...algorithms.runtime.feedback import FeedbackListener
from ...core.errors import S2DLError
from ...core.image.window import Window
from ...core.mapping.signatures import Signatures, signatures
from ...geodata.placement.grid import Grid
from .checking import MAP_PREFIX
from .clusters import Cluster, Leaves, carried_names
from .guidance import Guidance
from .image import OpenImage
from .preview import PREVIEW_FILE
from .recipe import Recipe, clustering
from .state import ImageLayer, Location, Options, State
from .steps import run_steps
from .store import Store
from .tasks import Feedback, Job, Tasks, computed

CLUSTERING, LOADING, OPENING = "Clustering", "Opening the clusters", "Reading the image"
MEASURING, GUIDING = "Measuring the spectra", "Updating the map"
TREE_PREFIX, AREA_PREFIX = "tree-", "area-"


class Work(QObject):
    """``changed`` follows every change of the state, or of what has been computed from it.

    The `leaves`, the `image` and all that needs them are None until a job has brought them.
    """

    changed = pyqtSignal()
    painted = pyqtSignal()
    warned = pyqtSignal(list)

    def __init__(self, layer: ImageLayer, tasks: Tasks) -> None:
        super().__init__()
        self.tasks, self.store = tasks, Store(layer.source)
        try:
            self.state = replace(self.store.read() or State(layer), image=layer)
        except BaseException:
            self.store.close()
            raise
        self.leaves: Leaves | None = None
        self.image: OpenImage | None = None
        self.spectra: Signatures | None = None
        self.guidance: Guidance | None = None
        self.questions: list[Location] | None = None
        self.doubts: list[tuple[Location, str]] = []
        self._warnings: set[str] = set()
        self._view: Window | None = None
        if self.state.tree:
            self._load()

    @property
    def grid(self) -> Grid | None:
        return self.leaves.grid if self.leaves else self.image.grid if self.image else None

    @property
    def clusters(self) -> list[Cluster]:
        return self.leaves.clusters(self.state) if self.leaves else []

    @property
    def is_outdated(self) -> bool:
        """Whether the image's file has changed since it was clustered."""
        return bool(self.state.tree) and self.state.stamp != _stamp(self.state.image)

    @property
    def recipe(self) -> Recipe | None:
        """None until there is a map, and all that it is made from has been read."""
        state, grid = self.state, self.grid
        if grid is None or not state.has_map or self.tasks.has(CLUSTERING):
            return None
        if state.tree and self.leaves is None:
            return None
        return Recipe(state, self.leaves, grid.crs, self.store.folder)

    def edit(self, state: State) -> None:
        if state != self.state:
            self.state = state
            try:
                self.store.write(state)
            except OSError as error:
                problem = f"Your work could not be stored in “{self.store.folder}”"
                self.tasks.failed.emit(f"{problem} ({error.strerror}). Make room on that disk.")
        self.changed.emit()

    def set_options(self, options: Options) -> None:
        """For work without clusters. Otherwise they come with the next run."""
        if options != self.state.options:
            self._forget()
            self.edit(replace(self.state, options=options))

    def cluster(self, options: Options) -> None:
        """Names carry over to the new leaves."""
        state, folder, earlier = (
            replace(self.state, options=options),
            self.store.folder,
            self.leaves,
        )
        tree, stamp = folder / f"{TREE_PREFIX}{secrets.token_hex(4)}.tif", _stamp(state.image)

        def work(feedback: Feedback) -> tuple[int, Leaves, np.ndarray | None]:
            step = clustering(state, folder, OUTPUT=Path("clusters.tif"), OUTPUT_TREE=tree)
            with tempfile.TemporaryDirectory(prefix="s2dl-") as scratch:
                count = run_steps([step], Path(scratch), feedback)["CLUSTER_COUNT"]
            leaves = computed(feedback, lambda progress: Leaves.read(tree, progress.still()))
            return count, leaves, computed(feedback, lambda each: leaves.overlap(earlier, each))

        def done(result: tuple[int, Leaves, np.ndarray | None]) -> None:
            self._forget()
            count, self.leaves, overlap = result
            names = ("",) * len(self.leaves)
            names = names if overlap is None else carried_names(overlap, self.state.names)
            made = replace(self.state, options=options, tree=tree.name, stamp=stamp)
            self.edit(replace(made, count=count, divided=(), names=names))
            self.store.discard(TREE_PREFIX, tree.name)
            self.store.discard(AREA_PREFIX, options.area)

        self.add(CLUSTERING, work, done)

    def open_image(self) -> bool:
        """Whether it is open. If not, it will be."""
        state, folder = self.state, self.store.folder

        def done(image: OpenImage) -> None:
            if self.leaves and not self.leaves.grid.coincides(image.grid):
                self.tasks.failed.emit("The image has changed its size or place: cluster it again.")
                return
            self.image = image
            self.changed.emit()

        if self.image is None and not self.tasks.has(OPENING) and not self.tasks.has(CLUSTERING):
            self.add(OPENING, lambda feedback: OpenImage(state, folder, feedback), done)
        return self.image is not None

    def measure_spectra(self) -> None:
        leaves = self.leaves
        if self.spectra or not leaves or self.tasks.has(MEASURING) or not self.open_image():
            return
        image = cast(OpenImage, self.image)
        measure = partial(signatures, image.scene, leaves.plane, len(leaves), image.workers)

        def done(spectra: Signatures) -> None:
            self.spectra = spectra
            self.changed.emit()

        self.add(MEASURING, lambda feedback: computed(feedback, measure), done, yields=True)

    def guide(self, view: Window | None = None) -> None:
        """Bring the questions and the preview up to date, the part in ``view`` first."""
        self._view = view or self._view
        if not self.open_image() or (self.state.tree and self.leaves is None):
            return
        if self.guidance is None:
            image = cast(OpenImage, self.image)
            self.guidance = Guidance(image, self.leaves, self.state, self.store.folder)
            self.guidance.asked.connect(self._asked)
            self.guidance.doubted.connect(self._doubted)
            self.guidance.painted.connect(self.painted)
        guidance, tasks = self.guidance, self.tasks
        guidance.state, guidance.view = self.state, self._view or guidance.view

        def work(feedback: Feedback) -> None:
            listener = FeedbackListener(feedback)
            listener.compute(lambda: guidance.update(lambda: tasks.should_yield, listener))

        def resume(_: None = None) -> None:
            if not guidance.is_current:
                self.add(GUIDING, work, resume, yields=True)

        if not tasks.has(GUIDING):
            resume()

    def add(
        self,
        title: str,
        work: Callable[[Feedback], Any],
        done: Callable[[Any], None],
        yields: bool = False,
    ) -> None:
        def finished(result: Any, warnings: list[str]) -> None:
            # Every run repeats the image's warnings, and Refine has its own list of doubts.
            new = [each for each in warnings if each not in self._warnings]
            self._warnings.update(new)
            if new := [each for each in new if not each.startswith(DOUBTS_WARNING)]:
                self.warned.emit(new)
            done(result)

        self.tasks.add(Job(title, work, finished, yields))

    def start_again(self, options: Options) -> None:
        self._forget()
        self.leaves = None
        self.edit(State(self.state.image, options, classes=self.state.classes).tidied())
        for prefix in (TREE_PREFIX, AREA_PREFIX, MAP_PREFIX, PREVIEW_FILE):
            self.store.discard(prefix, options.area)

    def close(self) -> None:
        self._forget()
        self.store.close()

    def _load(self) -> None:
        path = self.store.folder / self.state.tree

        def work(feedback: Feedback) -> Leaves:
            try:
                leaves = computed(feedback, partial(Leaves.read, path))
            except S2DLError:
                leaves = None
            if leaves is None or len(leaves) != count:
                raise S2DLError(f"The stored clusters, “{path}”, cannot be read: cluster again.")
            return leaves

        def done(leaves: Leaves) -> None:
            self.leaves = leaves
            self.changed.emit()

        count = len(self.state.names)
        self.add(LOADING, work, done)

    def _forget(self) -> None:
        """Drop what was computed from the image, and end the jobs that use it."""
        image = self.image
        self.tasks.abandon(image.close if image else lambda: None)
        self.image = self.spectra = self.guidance = self.questions = None
        self.doubts = []

    def _asked(self, places: list[Location]) -> None:
        if self.sender() is self.guidance:
            self.questions = places
            self.changed.emit()

    def _doubted(self, doubts: list[tuple[Location, str]]) -> None:
        if self.sender() is self.guidance and doubts != self.doubts:
            self.doubts = doubts
            self.changed.emit()


def _stamp(image: ImageLayer) -> str:
    try:
        status = os.stat(image.source)
    except (OSError, ValueError):
        return ""
    return f"{status.st_size} {int(status.st_mtime)}"
