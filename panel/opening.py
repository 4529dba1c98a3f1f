"""Opens saved work and downloaded products, and finds or keeps the files that a work needs."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path, PureWindowsPath
from typing import Any

from qgis.PyQt.QtCore import QObject, Qt, pyqtSignal
from qgis.PyQt.QtWidgets import QFileDialog, QMessageBox, QWidget

from ..algorithms.importproduct import FILE_FILTER
from ..core.errors import S2DLError
from .canvas.images import project_images
from .canvas.saved import point_at
from .files import moving
from .state.state import ImageLayer, State
from .state.store import copy_files, folder_of, stored_state
from .work.scratch import discard
from .work.steps import Step, run_steps
from .work.tasks import Feedback, Job, Tasks, computed, explained
from .work.work import Work


class Opener(QObject):
    """``work_on`` makes an image the panel's, and gives its work unless that fails."""

    said = pyqtSignal(str)

    def __init__(
        self, dock: QWidget, tasks: Tasks, work_on: Callable[[ImageLayer], Work | None]
    ) -> None:
        super().__init__(dock)
        self._dock, self._tasks, self._work_on = dock, tasks, work_on

    def open_saved(self) -> None:
        if chosen := QFileDialog.getExistingDirectory(self._dock, "Open a folder that S2DL saved"):
            self._guarded(lambda: self._locate(*moving.read_saved(Path(chosen))))

    def open_product(self) -> None:
        """Its reflectance is written beside it, so that the work outlasts this session of QGIS."""
        title = "Open a Sentinel-2 or Landsat download"
        chosen = QFileDialog.getOpenFileName(self._dock, title, "", FILE_FILTER)[0]
        if not chosen:
            return
        product = Path(chosen)
        # A Sentinel-2 product goes by its folder, to which nothing should be added.
        named = product.parent if product.name.upper().startswith("MTD_") else product
        folder = moving.usual_place(str(named))
        stem = moving.free_stem(folder, named.name.partition(".")[0], [".tif", ".qml"])
        step = Step("importproduct", {"FILE": product, "OUTPUT": folder / f"{stem}.tif"})

        def done(results: dict[str, Any]) -> None:
            if self._work_on(ImageLayer(results["OUTPUT"], stem)):
                self.said.emit(f"The image, without clouds, is saved as “{results['OUTPUT']}”.")

        self._add("Opening the product", partial(run_steps, [step], folder), done)

    def find_inputs(self, image: ImageLayer) -> None:
        """For the stored work on an image, of whose inputs some are no longer in their place."""

        def locate() -> None:
            if state := stored_state(image.source):
                self._locate(state, state, folder_of(image.source))

        self._guarded(locate)

    def keep_inputs(self, work: Work) -> None:
        folder = QFileDialog.getExistingDirectory(self._dock, "Keep the image in", str(Path.home()))
        if not folder:
            return
        names = {layer.source(): layer.name() for layer in project_images()}
        titles = {each: names.get(each, Path(each).stem) for each in moving.temporary(work.state)}

        def done(places: dict[str, str]) -> None:
            for layer in project_images():
                if place := places.get(layer.source()):
                    point_at(layer, place)
            self._take_up(work.state, work.store.folder, places)

        copy = partial(moving.kept, titles, Path(folder))
        self._add("Copying the image", lambda feedback: computed(feedback, copy), done)

    def _locate(
        self, written: State, state: State, files: Path, chosen: Mapping[str, str] | None = None
    ) -> None:
        """Find the state's sources, and take it up if they are the same or the user says so.

        ``chosen`` has the places that are settled, and "" for those to ask about.
        """
        others, places = [layer.source() for layer in project_images()], dict(chosen or {})
        for source in state.sources:
            if source not in places:
                places[source] = moving.likely_place(source, written.saved, state.saved, others)
            question = f"Where is “{PureWindowsPath(source).name}”?"
            places[source] = places[source] or QFileDialog.getOpenFileName(self._dock, question)[0]
            if not places[source]:
                raise S2DLError(f"The work was not opened, for lack of “{source}”.")

        def done(differing: list[str]) -> None:
            question = (
                f"“{', '.join(differing)}” is not the same as the file that this work was made "
                "from. Use it all the same? The clusters and answers would keep their places."
            )
            if differing and not self._agrees(question):
                again = {old: "" if new in differing else new for old, new in places.items()}
                self._locate(written, state, files, again)
            else:
                self._take_up(state, files, places)

        compare = partial(moving.differing, state, places)
        self._add("Comparing the image", lambda feedback: computed(feedback, compare), done)

    def _take_up(self, state: State, files: Path, places: Mapping[str, str]) -> None:
        """Make it the work on its image. The state's own ``files`` are in that folder."""
        earlier, state = folder_of(state.image.source), state.relocated(places)
        target, present = folder_of(state.image.source), stored_state(state.image.source)
        if files != target and present and present.has_map and _given(present) != _given(state):
            question = f"The panel has other work on “{state.image.name}”. Replace it with this?"
            if not self._agrees(question):
                return
        work = self._work_on(state.image)
        if work is not None:
            copy_files(state.files, files, target)
            work.edit(
                replace(state, image=work.state.image, key=state.key or work.state.key),
                "opening the work",
            )
            if files == earlier != target:
                discard(earlier)

    def _agrees(self, question: str) -> bool:
        buttons = QMessageBox.StandardButton
        box = QMessageBox(
            QMessageBox.Icon.Question, "S2DL", question, buttons.Yes | buttons.No, self._dock
        )
        box.setTextFormat(Qt.TextFormat.PlainText)
        box.setDefaultButton(buttons.No)
        return bool(box.exec() == buttons.Yes)

    def _add(self, title: str, job: Callable[[Feedback], Any], done: Callable[[Any], None]) -> None:
        self._tasks.add(Job(title, job, lambda result, _: self._guarded(partial(done, result))))

    def _guarded(self, action: Callable[[], None]) -> None:
        try:
            action()
        except (S2DLError, OSError) as error:
            self.said.emit(explained(error))


def _given(state: State) -> tuple[object, ...]:
    """What the analyst would miss."""
    marks = state.answers, state.shapes, state.edits, state.checks
    return state.tree, state.names, state.classes, marks
