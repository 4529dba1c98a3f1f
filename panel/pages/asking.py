"""What Refine and Check share: a marked pixel, and the box that answers it."""

from __future__ import annotations

from ..canvas.view import View
from ..work.state import Location
from ..work.work import Work
from .answering import AnswerBox
from .classes import edit_class
from .page import Page


class AskingPage(Page):
    """A subclass has `answer` and `undo`, and asks about a place with `ask`."""

    def __init__(self, work: Work, view: View) -> None:
        super().__init__(work, view)
        self.place: Location | None = None
        self.box = AnswerBox(view.canvas)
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
