"""Clusters an open image as s2dl:clustering does, in two halves: learning, and then mapping.

Between the two, a large image is shown as a `Draft`, on which the analyst can work.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from ...algorithms.inputs.image import unlike_spectra
from ...algorithms.outputs.models import model_file_text
from ...algorithms.outputs.trees import leaf_legend, write_tree_file
from ...core.automatic.leaves import LeafModel, LearntTree, map_leaves
from ...core.automatic.run import learn_tree
from ...core.errors import S2DLError
from ...core.image.window import Window
from ...core.mapping.signatures import Signatures, log_influence, sampled_signatures, signatures
from ...core.numerics.groups import cross_table
from ...core.runtime.blas import one_blas_thread
from ...core.runtime.progress import Progress
from ...core.settings import DETAILS, ClusterSettings
from ...geodata.calls import DISK_ADVICE
from ...geodata.placement.grid import Grid
from ..state.state import State
from ..state.store import DRAFT
from .checking import opened_map
from .clusters import Leaves
from .draft import Draft
from .image import OpenImage

FINISHING = "Mapping the rest of the image"


@dataclass(frozen=True)
class Mapped:
    """The ``leaves`` of a whole image, which are those that the model has ``kept``; and the text of
    that ``model``'s file.
    """

    leaves: Leaves
    kept: LeafModel
    model: str


@dataclass(frozen=True)
class Finished:
    """What replaces a draft. Each of the ``leaves`` was ``drafted`` as one of the draft's, and as a
    rule as the same one.
    """

    leaves: Leaves
    model: str
    spectra: Signatures
    drafted: list[int]

    def applied(self, state: State, model_file: str) -> State:
        """To a state of the draft."""
        was = self.drafted
        return replace(
            state,
            tree=self.leaves.path.name,
            model=model_file,
            names=tuple(state.names[leaf] for leaf in was),
            count=min(state.count, len(was)),
            divided=tuple(was.index(leaf) for leaf in state.divided if leaf in was),
        )


def learn(image: OpenImage, state: State, progress: Progress) -> LearntTree:
    settings = ClusterSettings(detail=DETAILS[state.options.detail], keep_tree=True)
    learnt = learn_tree(image.scene, settings, image.workers, progress)
    image.space = learnt.space
    return learnt


@one_blas_thread()
def mapped(learnt: LearntTree, image: OpenImage, path: Path, progress: Progress) -> Mapped:
    """Write the tree's file."""
    scene, workers = image.scene, image.workers
    kept, leaves, _ = map_leaves(learnt, True, workers, progress.part(0, 0.9))
    if others := unlike_spectra(scene):
        labels = leaves.cut(learnt.count, None, workers, progress.still()).labels
        spectra = signatures(scene, labels, learnt.count, workers, progress.still())
        log_influence(spectra, scene.bands, others, progress)
    legend = leaf_legend(leaves)
    write_tree_file(path, image.grid, leaves, legend, progress.part(0.9, 0.97))
    model = model_file_text(scene, kept.of_leaves(leaves.areas), legend)
    return Mapped(Leaves.read(path, progress.part(0.97, 1)), kept, model)


def write_model(path: Path, text: str) -> str:
    """Gives the file's name."""
    try:
        path.write_bytes(text.encode("utf-8"))
    except OSError as error:
        raise S2DLError(
            f"“{path}” could not be written ({error.strerror}). {DISK_ADVICE}"
        ) from None
    return path.name


def leaf_spectra(image: OpenImage, leaves: Leaves, progress: Progress) -> Signatures:
    """In a large image, from the samples that were taken when it was opened."""
    if overview := image.scene.overview:
        return sampled_signatures(overview, leaves.plane, leaves.pixels)
    return signatures(image.scene, leaves.plane, len(leaves), image.workers, progress)


def finish(draft: Leaves, image: OpenImage, state: State, progress: Progress) -> Finished:
    """A draft that was read from its file has lost its model, which is then learnt again."""
    if isinstance(draft.plane, Draft):
        learnt = draft.plane.learnt
    else:
        learnt = learn(image, state, progress.part(0, 0.1))
    path = draft.path.with_name(draft.path.name.replace(DRAFT, ".tif"))
    final = mapped(learnt, image, path, progress.part(0.1, 1, FINISHING))
    expected = LeafModel.of(learnt.model, learnt.seen, learnt.wanted)
    is_same = np.array_equal(expected.tree.parents, draft.saved.tree.parents) and np.allclose(
        expected.spectra, draft.saved.spectra, atol=1e-6
    )
    if is_same and len(final.kept.leaf_of) == len(expected.leaf_of):
        seen, drafted = np.flatnonzero(learnt.seen)[::-1], np.zeros(len(final.leaves), np.intp)
        drafted[final.kept.leaf_of[seen]] = expected.leaf_of[seen]
    else:
        # The image has changed since the draft was made.
        drafted = shared_pixels(final.leaves, draft, progress).argmax(axis=1)
    spectra = leaf_spectra(image, final.leaves, progress.still())
    return Finished(final.leaves, final.model, spectra, drafted.tolist())


def overlap(
    leaves: Leaves, path: Path | None, count: int, progress: Progress
) -> tuple[np.ndarray | None, Grid]:
    """The `shared_pixels` with the earlier tree in a file, and that tree's grid.

    None if there is no such tree of ``count`` leaves, or if it lies elsewhere.
    """
    try:
        earlier = Leaves.read(path, progress.still()) if path else None
    except S2DLError:
        progress.check()
        earlier = None
    if earlier is None or len(earlier) != count:
        return None, leaves.grid
    try:
        return shared_pixels(leaves, earlier, progress), earlier.grid
    except S2DLError:
        progress.warn("The image now lies elsewhere, so the names could not be kept.")
        return None, earlier.grid


def shared_pixels(leaves: Leaves, earlier: Leaves, progress: Progress) -> np.ndarray:
    """(leaves, earlier leaves): how many pixels each two have in common."""
    plane, order = earlier.plane, np.argsort(earlier.saved.values)
    is_placed = earlier.grid.placed and leaves.grid.placed
    # Without a CRS, a geotransform is that of RESOLUTION, which counts the image's own pixels.
    is_scaled = earlier.grid.affine != leaves.grid.affine and not earlier.grid.crs + leaves.grid.crs
    if (is_placed or is_scaled) and not earlier.grid.coincides(leaves.grid):
        raster = opened_map(earlier.path).on(leaves.grid)
        plane = raster.recoded(earlier.saved.values[order].tolist(), order + 1, progress.still())[0]
    shared = np.zeros((len(leaves) + 1, len(earlier) + 1), np.int64)
    for window, strip in leaves.plane.strips():
        progress.check()
        # Without georeferencing, two sizes can only be laid corner on corner.
        common = window.grown(0, Window.whole(plane.shape))
        if min(common.shape) > 0:
            table = cross_table(strip[common.within(window)].ravel(), plane.read(common).ravel())
            shared[: table.shape[0], : table.shape[1]] += table
    return shared[1:, 1:]


def carried(shared: np.ndarray, names: Sequence[str]) -> tuple[str, ...]:
    """For each leaf, the name that most of its pixels had among the earlier leaves."""
    known = sorted({"", *names})
    votes = [shared[:, [each == name for each in names]].sum(axis=1) for name in known]
    return tuple(known[at] for at in np.argmax(votes, axis=0))
