"""The panel's work without its widgets."""

import numpy as np
from qgis.core import QgsProcessingFeedback
from qgis.PyQt.QtCore import QCoreApplication, QObject, QThread

from s2dl.panel.canvas import pictures
from s2dl.panel.files import origins, saving
from s2dl.panel.state.state import ImageLayer, Options
from s2dl.panel.work import selecting
from s2dl.panel.work.image import centres
from s2dl.panel.work.tasks import Tasks
from s2dl.panel.work.work import Work

from .rasters import legend_of, read_raster

NAMES = np.array(["", "forest", "water", "town", "crop", "bare"])


class Desk:
    """A work, which can be closed and opened again as by a restart. It notes what is said."""

    def __init__(self, image):
        self.image = image if isinstance(image, ImageLayer) else ImageLayer(str(image), "image")
        self._owner, self.failures, self.warnings = QObject(), [], []
        self.tasks = Tasks(self._owner)
        self.tasks.failed.connect(self.failures.append)
        self.open()

    def open(self):
        self.work = Work(self.image, self.tasks)
        self.work.warned.connect(self.warnings.extend)
        self.finish()

    @property
    def state(self):
        return self.work.state

    def finish(self):
        while self.tasks.is_busy or self.work.edited.is_busy:
            QCoreApplication.processEvents()
            QThread.msleep(2)

    def close(self):
        self.work.close()
        self.finish()

    def restart(self):
        self.close()
        self.open()

    def edit(self, state):
        self.work.edit(state)
        self.finish()

    def run(self, **options):
        origins.cluster(self.work, Options(**options) if options else self.state.options)
        self.finish()

    def name_all(self, truth):
        """Each cluster by its most frequent class."""
        plane = self.work.leaves.plane.read()
        for cluster in self.work.clusters:
            inside = truth[np.isin(plane, np.add(cluster.leaves, 1))]
            name = str(NAMES[np.bincount(inside).argmax()])
            self.edit(self.state.named(cluster.leaves, name, cluster.color))

    def place(self, row, column):
        return centres(self.work.grid, np.array([row]), np.array([column]))[0]

    def box(self, top, left, bottom, right):
        """The shape of an edit, by fractional rows and columns."""
        corners = np.array([(left, top), (right, top), (right, bottom), (left, bottom)], float)
        return selecting.polygon(list(zip(*self.work.grid.to_map(*corners.T))))

    def add_edit(self, shape, name, teaches=False):
        edit = selecting.new_edit(shape, name, teaches, self.state, self.work.grid)
        self.work.edit(self.state.with_edit(edit), "the edit")
        self.finish()

    def shown(self, picture=pictures.final):
        """The map that the step Edit shows."""
        found = picture(self.work)
        self.finish()
        return selecting.Shown(*found, self.work.grid)

    def on_screen(self, picture=pictures.final):
        shown = self.shown(picture)
        return painted(shown.path, shown.colors)

    def recipe(self):
        self.work.watch()
        self.finish()
        self.work.prepare_recipe()
        self.finish()
        return self.work.recipe

    def save(self, folder, feedback=None, patches=False, model=False):
        """The saved map."""
        extras = saving.Extras(patches, model)
        staged, self.summary = saving.prepare(
            self.recipe(), folder, extras, feedback or QgsProcessingFeedback()
        )
        staged.commit()
        return folder / "map.tif"

    def guide(self):
        for _ in range(2):
            self.work.guide()
            self.finish()


def names_in(path):
    names = {value: name for value, (name, _) in legend_of(path).items()}
    return np.vectorize(lambda value: names.get(value, ""), [object])(read_raster(path))


def painted(path, colors=None):
    """Each pixel's colour as one number, by these colours of the values or the file's own."""
    colors = colors or {value: color for value, (_, color) in legend_of(path).items()}
    numbers = {value: int.from_bytes(bytes(color), "big") for value, color in colors.items()}
    return np.vectorize(lambda value: numbers.get(value, -1))(read_raster(path))
