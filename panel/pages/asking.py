"""What Refine and Check share: a marked pixel, and the box that answers it."""

from __future__ import annotations

from collections.abc import Callable

from ...algorithms.inputs.reference import Samples
from ...core.errors import S2DLError
from ...geodata.placement.grid import Grid
from ..canvas.view import View
from ..state.state import Location, State
from ..work.tasks import Feedback
from ..work.work import Work
from .answering import AnswerBox
from .choosing import chosen_samples
from .classes import edit_class
from .page import Page


class AskingPage(Page):
    """A subclass has `answer` and `undo`, and asks about a place with `ask`."""

    def __init__(self, work: Work, view: View) -> None:
        super().__init__(work, view)
        self.place: Location | None = None
        self.box, self._feedback = AnswerBox(view.canvas), Feedback()
        self.box.answered.connect(self.answer)
        self.box.skipped.connect(lambda: self.answer(""))
        self.box.undone.connect(self.undo)
        self.box.chosen.connect(lambda name: edit_class(work, name, self))
        self.box.map_toggled.connect(self.map_toggled)

    def answer(self, name: str) -> None:
        """An empty name skips the place."""
        raise NotImplementedError

    def undo(self) -> None:
        raise NotImplementedError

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

    def ask(self, place: Location | None, go_there: bool = True) -> None:
        grid = self.work.grid
        if place is None or grid is None:
            self.place = None
            self.view.unmark()
        elif place != self.place:
            self.place = place
            self.view.mark(grid, place, go_there)
