"""What Refine and Check share: a marked pixel, and the box that answers it."""

from __future__ import annotations

import re
from collections.abc import Callable, Mapping

from ...algorithms.inputs.reference import Samples
from ...core.errors import S2DLError
from ...geodata.placement.grid import Grid
from ..canvas.view import View
from ..state.state import Answer, Location, Shape, State
from ..work.recipe import geometry_of
from ..work.tasks import Feedback
from ..work.work import Work
from .answering import AnswerBox
from .choosing import chosen_samples
from .classes import edit_class
from .marklist import MarkList
from .page import Page


class AskingPage(Page):
    """A subclass has `answer` and `undo`, and asks about a place with `ask`.

    Its answers are drawn on the map, and listed in ``marks``, as `marked` gives them.
    """

    def __init__(self, work: Work, view: View) -> None:
        super().__init__(work, view)
        self.place: Location | None = None
        self.box, self._feedback = AnswerBox(view.canvas), Feedback()
        self.box.answered.connect(self.answer)
        self.box.skipped.connect(lambda: self.answer(""))
        self.box.undone.connect(self.undo)
        self.box.chosen.connect(lambda name: edit_class(work, name, self))
        self.box.map_toggled.connect(self.map_toggled)
        self.marks = MarkList("Answers")
        self._shape: Shape | None = None
        self._drawn: object = None
        self.box.share_keys(self.marks.rows)
        self.marks.toggle.toggled.connect(self.refresh)
        self.marks.picked.connect(lambda at: self.visit(self.marked()[at]))
        self.marks.renamed.connect(lambda at, name: self.correct(self.marked()[at], name))
        self.marks.deleted.connect(lambda at: self.correct(self.marked()[at], None))

    def answer(self, name: str) -> None:
        """An empty name skips the place."""
        raise NotImplementedError

    def undo(self) -> None:
        raise NotImplementedError

    def marked(self) -> list[Answer | Shape]:
        """The answers that count, in the order in which they were first given."""
        raise NotImplementedError

    def correct(self, mark: Answer | Shape, name: str | None) -> None:
        """Give an answer another class or, without a name, delete it."""
        raise NotImplementedError

    def visit(self, mark: Answer | Shape) -> None:
        """Go to an answer. A key then changes it."""
        self.ask(None)
        if isinstance(mark, Answer):
            self.ask(mark.place)
        elif self.work.grid:
            self._shape = mark
            self.view.mark_shape(self.work.grid, geometry_of(mark))
        self.refresh()

    def show_marks(self, notes: Mapping[Location, str], are_drawn: bool = True) -> None:
        """List and draw the answers. The marked pixel gets no dot, which would hide it."""
        state, marks = self.work.state, self.marked()
        if self._shape is not None and self._shape not in marks:
            self.ask(None)
        rows = [
            (e.name, notes.get(e.place, "") if isinstance(e, Answer) else _kind(e)) for e in marks
        ]
        found = (at for at, e in enumerate(marks) if e == self._shape or _is_at(e, self.place))
        current = next(found, -1)
        self.marks.show_marks(rows, state, current)
        drawn = [each for at, each in enumerate(marks) if at != current and are_drawn]
        if (key := (drawn, state.classes, self.work.grid)) != self._drawn:
            self._drawn, colors = key, {each.name: each.color for each in state.classes}
            self.view.show_answers(
                self.work.grid, [(geometry_of(e), colors[e.name]) for e in drawn]
            )

    def choose_samples(self, title: str, explanation: str) -> Samples | None:
        """Those of a layer that the user chooses, unless that is cancelled or fails."""
        grid, self._feedback = self.work.grid, Feedback()
        try:
            return chosen_samples(title, explanation, grid, self._feedback, self) if grid else None
        except S2DLError as error:
            self.refused.emit(str(error))
            return None

    def add_samples(
        self, samples: Samples, add: Callable[[State, Samples, Grid, Feedback], State], label: str
    ) -> None:
        grid, feedback = self.work.grid, self._feedback
        if grid and self.change(lambda state: add(state, samples, grid, feedback), label):
            self.refused.emit("\n".join(feedback.warnings))

    def enter(self) -> None:
        self.box.listen(True)
        self.box.setFocus()

    def leave(self) -> None:
        self.box.listen(False)
        self.ask(None)
        self._drawn = None
        self.view.show_answers(None, ())
        self.view.end_flash()

    def ask(self, place: Location | None, go_there: bool = True) -> None:
        grid, self._shape = self.work.grid, None
        if place is None or grid is None:
            self.place = None
            self.view.unmark()
        elif place != self.place:
            self.place = place
            self.view.mark(grid, place, go_there)


def _is_at(mark: Answer | Shape, place: Location | None) -> bool:
    return isinstance(mark, Answer) and mark.place == place


def _kind(shape: Shape) -> str:
    return "polygon" if re.match(r"\w*(polygon|surface)", shape.wkt, re.I) else "line"
