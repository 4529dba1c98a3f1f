"""Undo and redo, for everything that the analyst does to a state."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace

from .state import Answer, State

MOST_STEPS = 500
SLIDING = "the number of clusters"
# A run of such changes is one step.
GRADUAL = (SLIDING, "the smallest patch")


@dataclass(frozen=True)
class Change:
    """The ``state`` on the other side of a change, which ``label`` names after “Undo”."""

    state: State
    label: str
    page: int


class History:
    """It lasts as long as the work is open."""

    def __init__(self) -> None:
        self.done: list[Change] = []
        self.undone: list[Change] = []

    @property
    def states(self) -> list[State]:
        return [change.state for change in (*self.done, *self.undone)]

    def rewrite(self, change: Callable[[State], State]) -> None:
        """Apply a change to every state, as if it had been made before all steps."""
        for steps in (self.done, self.undone):
            steps[:] = [replace(each, state=change(each.state)) for each in steps]

    def record(self, before: State, after: State, label: str = "") -> None:
        """Without a ``label``, one is made from what differs, if the analyst would notice that."""
        label = label or _label(before, after)
        if label:
            if label not in GRADUAL or not self.done or self.done[-1].label != label:
                self.done = [*self.done[1 - MOST_STEPS :], Change(before, label, before.step)]
            self.undone = []

    def step(self, present: State, back: bool) -> State:
        """The state before the last change or after the next, on the page where that was made."""
        source, target = (self.done, self.undone) if back else (self.undone, self.done)
        change = source.pop()
        target.append(replace(change, state=present))
        # Saving cannot be undone, and the image is where it is.
        saved = present.saved if present.key == change.state.key else change.state.saved
        return replace(change.state, image=present.image, saved=saved, step=change.page)


def _label(before: State, after: State) -> str:
    if len(after.answers) != len(before.answers):
        return _of_answers(before.answers, after.answers, "answer")
    if len(after.checks) != len(before.checks):
        return _of_answers(before.checks, after.checks, "validation answer")
    old, new = ({each.name for each in state.classes} for state in (before, after))
    if after.names != before.names and len(new) >= len(old):
        name = next(now for then, now in zip(before.names, after.names) if then != now)
        return f"the name “{name}”" if name else "the removal of a name"
    if len(new) < len(old):
        is_merged = (old - new) & before.used and after.names.count("") == before.names.count("")
        return f"the {'merging' if is_merged else 'removal'} of “{min(old - new)}”"
    if changed := [each for each in after.classes if each not in before.classes]:
        return f"the {'change to' if len(new) == len(old) else 'class'} “{changed[0].name}”"
    labels = {
        "classes": "the order of the classes",
        "divided": "the split",
        "count": SLIDING,
        "edits": "the change to the edits",
        "excluded": "the classes to leave out",
        "zones": "the zones",
        "zone_field": "the zones",
        "points": "the validation points",
        "min_patch": GRADUAL[1],
        "options": "the change of inputs",
    }
    differing = (
        each for field, each in labels.items() if getattr(before, field) != getattr(after, field)
    )
    return next(differing, "")


def _of_answers(before: tuple[Answer, ...], after: tuple[Answer, ...], noun: str) -> str:
    if len(after) < len(before):
        return f"taking back the last {noun}"
    return f"the {noun} “{after[-1].name}”" if after[-1].name else "the skip"
