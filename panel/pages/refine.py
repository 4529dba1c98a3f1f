"""Step 3: answer the most useful points, and correct the map where it is wrong."""

from __future__ import annotations

from collections import Counter
from dataclasses import replace
from enum import Enum, auto

import numpy as np
from qgis.core import QgsPointXY

from ..canvas import pictures
from ..canvas.view import View
from ..files.samples import with_answers
from ..state.state import Location, State, latest
from ..work.image import centres, pixel_at
from ..work.work import Work
from .asking import AskingPage
from .page import button, counted, text

OWN_SAMPLES = (
    "Its points, lines or polygons count as answers. They are copied, so later edits do not."
)
SIEVED = " Small patches go only in Check and Save."


class Mode(Enum):
    """Where the marked place comes from. While the analyst looks around, there is none."""

    QUESTIONS = auto()
    CLICKS = auto()
    DOUBTS = auto()


class RefinePage(AskingPage):
    TITLE = "Refine"
    TAKES_CLICKS = True

    def __init__(self, work: Work, view: View) -> None:
        super().__init__(work, view)
        self._mode, self._summary = Mode.QUESTIONS, text()
        self.revisit = button("", lambda: self._switch(Mode.DOUBTS))
        self.whole = button("Whole map", self._show_all, "Then click a wrong place to correct it")
        self.next = button("Next: Check", self.finished.emit)
        for widget in (self.box, self._summary, self.revisit):
            self.column.addWidget(widget)
        self.own = button("Add layer…", self._add_samples, "Your own training points or polygons")
        self.add_row(self.whole, self.own, None, self.next)

    def enter(self) -> None:
        self._mode = Mode.QUESTIONS
        super().enter()

    def request(self) -> None:
        grid = self.work.grid
        self.work.guide(self.view.visible(grid) if grid else None)

    def refresh(self) -> None:
        state, doubts = self.work.state, self._doubts()
        if self.place is None and self._mode is Mode.DOUBTS:
            self._mode = Mode.DOUBTS if doubts else Mode.QUESTIONS
            self.ask(next(iter(doubts), None))
        if self.place is None and self._mode is Mode.QUESTIONS:
            asked = latest(state.answers)
            self.ask(next((at for at in self.work.questions or () if at not in asked), None))
        self.box.prompt.setText(self._prompt(doubts))
        self.box.show_classes(state, state.taught)
        self.box.undo.setEnabled(bool(state.answers))
        self.own.setEnabled(self.work.grid is not None)
        self._summary.setText(
            f"{counted(len(state.taught), 'answer')}; about 50 make a good map. You can also click "
            "a wrong place and give its class." + SIEVED * (state.min_patch > 1)
        )
        self.revisit.setText(f"Revisit {counted(len(doubts), 'doubtful answer')}")
        self.revisit.setVisible(bool(doubts) and self._mode is not Mode.DOUBTS)

    def picture(self) -> pictures.Picture | None:
        return pictures.refined(self.work)

    def usual_opacity(self) -> int:
        """A question is about the image, and a click about the map."""
        return 80 if self._mode is Mode.CLICKS else 15

    def click(self, point: QgsPointXY) -> None:
        image = self.work.image
        if image is None:
            return
        pixel = self.view.pixel(image.grid, point)
        if pixel is None or not image.has_data(pixel):
            self.refused.emit("The image has no data there.")
            return
        self._mode = Mode.CLICKS
        self.ask(centres(image.grid, np.array([pixel.top]), np.array([pixel.left]))[0], False)
        self.box.setFocus()
        self.work.changed.emit()

    def answer(self, name: str) -> None:
        place, state = self.place, self.work.state
        if self._mode is Mode.CLICKS and not name:
            self._switch(Mode.QUESTIONS)
        elif place is not None:
            # Skipping a place that has an answer keeps that answer.
            name = name or state.given.get(place, "")
            leaves = self.work.leaves
            color = leaves.natural_color(pixel_at(leaves.grid, place)) if leaves else None
            self.ask(None)
            if not self.change(lambda each: each.answered(place, name, color)):
                self.ask(place, False)
                self.refresh()
        elif name:
            self.refused.emit("No pixel is marked, so that answer was not stored.")
        else:
            self.work.changed.emit()

    def undo(self) -> None:
        """Back to the last answered place, which can be answered anew."""
        answers = self.work.state.answers
        if answers:
            self.ask(answers[-1].place, self._mode is not Mode.CLICKS)
            self.change(lambda state: replace(state, answers=answers[:-1]).tidied())

    def restore(self, before: State) -> None:
        """Ask again where an answer has gone, and go on where one has come back."""
        gone = before.answers[len(self.work.state.answers) :]
        if len(gone) == 1:
            self.ask(gone[0].place, self._mode is not Mode.CLICKS)
        elif len(before.answers) < len(self.work.state.answers):
            self.ask(None)
        self.refresh()

    def _add_samples(self) -> None:
        if samples := self.choose_samples("Add samples", OWN_SAMPLES):
            self.add_samples(samples, with_answers, "adding the samples")
            self._show_all()

    def _doubts(self) -> dict[Location, str]:
        """An answer that was given twice has been looked at again."""
        times, given = (
            Counter(each.place for each in self.work.state.answers),
            self.work.state.given,
        )
        return {at: likely for at, likely in self.work.doubts if times[at] == 1 and at in given}

    def _prompt(self, doubts: dict[Location, str]) -> str:
        state = self.work.state
        if self.place is None:
            if self._mode is Mode.CLICKS:
                return "Click a wrong place, or press Space for the next question."
            if self.work.tasks.is_busy:
                return "Finding the most useful point…"
            return "Press Space for questions." if not self.work.questions else "No point is left."
        if self.place in state.given:
            likely = f", but it looks like “{doubts[self.place]}”" if self.place in doubts else ""
            return f"You said “{state.given[self.place]}”{likely}. Which is it?"
        how = "Press its key." if state.classes else "Press N, and type its class."
        return f"What is the marked pixel? {how}"

    def _switch(self, mode: Mode) -> None:
        self._mode = mode
        self.ask(None)
        self.box.setFocus()
        self.work.changed.emit()

    def _show_all(self) -> None:
        self._switch(Mode.CLICKS)
        if self.work.grid:
            self.view.show_all(self.work.grid)
