"""Step 4: answer a blind random sample, for the accuracy and the areas with their intervals."""

from __future__ import annotations

from dataclasses import replace
from functools import partial

from qgis.PyQt.QtWidgets import QLabel, QSpinBox

from ...algorithms.inputs.reference import Samples
from ...core.settings import RANGES
from ..canvas.view import View
from ..files.samples import with_checks
from ..state.state import Location, latest
from ..work import checking
from ..work.recipe import Recipe
from ..work.work import Work
from .asking import AskingPage
from .classes import edit_class
from .estimates import EstimateTable
from .page import button, text

DRAWING, ESTIMATING = "Drawing validation points", "Estimating"
LEAST_POINTS = 100
INTRODUCTION = (
    "Answer random points with the map hidden, to learn its accuracy and each class's true area. "
    "The map never learns from these answers. Four times as many points halve the intervals."
)
OWN_POINTS = (
    "They replace the present points. The estimates hold only if they are a simple random sample, "
    "or one stratified by this map, and played no part in making it."
)
NO_MAP = "There is no map to check yet. First name the clusters, or answer in Refine."


class CheckPage(AskingPage):
    TITLE = "Check"
    HIDES_MAPS = True

    def __init__(self, work: Work, view: View) -> None:
        super().__init__(work, view)
        self._wants_results = False
        self._estimate: tuple[object, checking.Figures] | None = None
        self._hint, self.table, self.count = text(), EstimateTable(), QSpinBox()
        self._count_label = QLabel("Points")
        self._count_label.setBuddy(self.count)
        self.count.setSingleStep(50)
        self.draw = button("", self._draw)
        self.results = button("", self._toggle_results)
        self.next = button("Next: Save", self.finished.emit)
        self.table.chosen.connect(self._edit_class)
        self.column.addWidget(self._hint)
        self.column.addWidget(self.box, 100)
        self.column.addWidget(self.table, 100)
        self.own = button("My points…", self._use_own, "Validation points that you have answered")
        self.add_row(self._count_label, self.count, self.draw)
        self.column.addStretch(1)
        self.add_row(self.results, self.own, None, self.next)

    def enter(self) -> None:
        self._wants_results = False
        self._offer_count()
        super().enter()
        if not self.work.state.points:
            self.draw.setFocus()

    def request(self) -> None:
        work, recipe = self.work, self._recipe()
        work.prepare_recipe()
        if recipe is None or not self._shows_results() or work.tasks.has(ESTIMATING):
            return
        key = self._key(recipe)

        def done(estimate: checking.Figures) -> None:
            self._estimate = key, estimate
            work.tidy()
            work.changed.emit()

        if self._estimate is None or self._estimate[0] != key:
            work.add(ESTIMATING, partial(checking.estimate, recipe), done)

    def refresh(self) -> None:
        state, recipe, left = self.work.state, self._recipe(), self._left()
        is_asking = bool(left) and not self._shows_results()
        was_asking = self.box.isVisibleTo(self)
        self.ask(left[0] if is_asking else None)
        self.box.setVisible(is_asking)
        if is_asking and not was_asking:
            self.box.setFocus()
        number = len(state.points) - len(left) + 1
        self.box.prompt.setText(f"Point {number:,} of {len(state.points):,}: what is the pixel?")
        self.box.show_classes(state, self._answers())
        self.box.undo.setEnabled(bool(state.checks))
        self._hint.setText(INTRODUCTION if any(state.names) or state.taught else NO_MAP)
        self._hint.setVisible(not is_asking and not self._shows_results())
        self.table.setVisible(self._shows_results())
        is_known = recipe and self._estimate and self._estimate[0] == self._key(recipe)
        estimate = self._estimate[1] if self._estimate and is_known else None
        self.table.show_estimate(estimate, len(self._answers()), self.work.tasks.is_busy)
        drawing = self._count_label, self.count, self.draw, self.own
        self.enable(recipe is not None and not self.work.tasks.has(DRAWING), *drawing)
        for widget in drawing:
            widget.setVisible(not left)
        self.draw.setText("Draw up to this many" if state.points else "Draw the points")
        self.results.setText("Results so far" if is_asking else "Go on answering")
        self.results.setVisible(bool(left))
        self.results.setEnabled(bool(self._answers()))

    def answer(self, name: str) -> None:
        if (place := self.place) is not None:
            self.change(lambda state: state.checked(place, name))

    def undo(self) -> None:
        self._wants_results = False
        self.change(lambda state: replace(state, checks=state.checks[:-1]).tidied())

    def _edit_class(self, name: str) -> None:
        if any(each.name == name for each in self.work.state.classes):
            edit_class(self.work, name, self)

    def _recipe(self) -> Recipe | None:
        """Clusters without a name cannot be right or wrong."""
        state = self.work.state
        return self.work.recipe if any(state.names) or state.taught else None

    def _left(self) -> list[Location]:
        done = latest(self.work.state.checks)
        return [place for place in self.work.state.points if place not in done]

    def _answers(self) -> list[str]:
        state = self.work.state
        return list(filter(None, map(latest(state.checks).get, state.points)))

    def _shows_results(self) -> bool:
        return bool(self._answers()) and (self._wants_results or not self._left())

    def _key(self, recipe: Recipe) -> object:
        return recipe.digest, recipe.state.points, recipe.state.checks

    def _toggle_results(self) -> None:
        self._wants_results = not self._wants_results
        self.work.changed.emit()

    def _offer_count(self) -> None:
        state = self.work.state
        usual = max(
            LEAST_POINTS,
            checking.LEAST_PER_CLASS * len({*state.names, *state.taught} - {""}),
        )
        self.count.setRange(len(state.points) + 1, int(RANGES["sample_size"].high))
        self.count.setValue(2 * len(state.points) or usual)

    def _use_own(self) -> None:
        """The map as it is now stands for their strata."""

        def done(samples: Samples, made: checking.MadeMap) -> None:
            self._wants_results = False
            add = partial(with_checks, strata=made.path.name)
            self.add_samples(samples, add, "using your points")
            self._offer_count()

        samples, recipe = self.choose_samples("Use my points", OWN_POINTS), self._recipe()
        if samples and recipe:
            self.work.add(DRAWING, partial(checking.make_map, recipe), partial(done, samples))

    def _draw(self) -> None:
        def done(drawn: tuple[str, tuple[Location, ...]]) -> None:
            self._wants_results = False
            self.change(lambda state: replace(state, strata=drawn[0], points=drawn[1]))
            self._offer_count()

        if recipe := self._recipe():
            self.work.add(DRAWING, partial(checking.draw_points, recipe, self.count.value()), done)
