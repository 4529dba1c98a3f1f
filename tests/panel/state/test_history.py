"""One history for all that the analyst does."""

from dataclasses import replace

from s2dl.core.legend.classes import GivenClass
from s2dl.panel.state.history import History
from s2dl.panel.state.state import ImageLayer, State

RED = 200, 40, 40
START = State(ImageLayer("image.tif", "image"), tree="tree-1.tif", names=("", "", ""))
STEPS = {
    "the name “bog”": lambda state: state.named([0], "bog", RED),
    "the name “fen”": lambda state: state.named([1], "fen", RED),
    "the split": lambda state: replace(state, divided=(2,)),
    "the number of clusters": lambda state: replace(state, count=2),
    "the answer “pit”": lambda state: state.answered((0, 0), "pit"),
    "the skip": lambda state: state.answered((1, 0), ""),
    "the validation answer “fen”": lambda state: state.checked((1, 1), "fen"),
    "the change to “pit”": lambda state: state.edited("pit", GivenClass(9, "pit", RED)),
    "the order of the classes": lambda state: state.moved("pit", -2),
    "the merging of “fen”": lambda state: state.edited("fen", GivenClass(1, "bog")),
}


def worked():
    history, states = History(), [START]
    for step in STEPS.values():
        states.append(step(states[-1]))
        history.record(*states[-2:])
    return history, states


def test_every_step_has_a_label_and_is_undone_and_redone_in_turn():
    history, states = worked()
    assert [change.label for change in history.done] == list(STEPS)
    state = states[-1]
    for expected in states[-2::-1]:
        assert (state := history.step(state, back=True)) == expected
    for expected in states[1:]:
        assert (state := history.step(state, back=False)) == expected


def test_sliding_is_one_step_and_turning_a_page_or_saving_is_none():
    history, state = History(), START
    for changes in ({"count": 2}, {"count": 3}, {"step": 4}, {"saved": "/maps/a"}):
        history.record(state, state := replace(state, **changes))
    assert history.step(state, back=True) == replace(START, saved="/maps/a") and not history.done


def test_a_new_step_ends_what_could_be_redone():
    history, states = worked()
    state = history.step(states[-1], back=True)
    history.record(state, state.answered((5, 5), "bog"))
    assert not history.undone


def test_a_validation_answer_outlives_the_merging_of_its_class():
    merged = worked()[1][-1].edited("bog", GivenClass(1, "mire"))
    assert [(each.name, each.own) for each in merged.checks] == [("mire", "fen")]
    again = merged.edited("mire", GivenClass(9, "pit")).named([1], "Fen", RED)
    assert [(each.name, each.own) for each in again.checks] == [("Fen", "")]
