"""What an answer is said to have changed is what it changed in the saved map."""

import numpy as np
import pytest

from s2dl.core.legend.classes import GivenClass
from s2dl.panel.work import image
from support.landscapes import five_fields
from support.panel import Desk, names_in
from support.rasters import write_raster

CUBE, TRUTH = five_fields(70)


@pytest.fixture
def desk(provider, tmp_path):
    """Answers for two of the five kinds of field, and no clusters."""
    desk = Desk(write_raster(tmp_path / "image.tif", CUBE))
    yield desk
    desk.close()


def begin(desk):
    desk.work.open_image()
    desk.finish()
    for column, name in ((30, "forest"), (100, "water")):
        desk.edit(desk.state.answered(desk.place(30, column), name))
    desk.guide()


def changed_by(desk, state, folder):
    before = names_in(desk.save(folder))
    desk.edit(state)
    desk.guide()
    return names_in(desk.save(folder)) != before


def assembled(effect):
    whole = np.zeros(TRUTH.shape, bool)
    for tile, mask in effect.masks.items():
        whole[tile.slices] = mask
    return whole


def test_in_a_small_scene_the_pixels_are_exact_and_leave_out_the_edits(desk, tmp_path):
    begin(desk)
    desk.add_edit(desk.box(0, 140, 20, 210), "forest")
    changed = changed_by(desk, desk.state.answered(desk.place(40, 170), "town"), tmp_path / "saved")
    effect = desk.work.effect
    assert changed.sum() > 10_000 and not changed[:20, 140:210].any()
    np.testing.assert_array_equal(assembled(effect), changed)
    assert effect.counted == pytest.approx(changed.sum() / 100)
    assert (effect.answers, effect.elsewhere, effect.holds_for(desk.state)) == (1, None, True)
    squares = changed.reshape(6, 70, 7, 70).sum(axis=(1, 3))
    np.testing.assert_allclose(effect.density(TRUTH.shape, 70), squares / squares.max())


def test_in_a_large_scene_the_rest_is_estimated(desk, tmp_path, monkeypatch):
    monkeypatch.setattr(image, "SMALL_PIXELS", 1000)
    begin(desk)
    changed = changed_by(desk, desk.state.answered(desk.place(40, 170), "town"), tmp_path / "saved")
    effect = desk.work.effect
    assert effect.counted == pytest.approx(changed[:256, :256].sum() / 100)
    assert effect.elsewhere == pytest.approx(changed.sum() / 100 - effect.counted, rel=0.15)
    assert changed[tuple(effect.spots)].mean() > 0.98


def test_a_new_name_for_a_class_is_no_effect_of_an_answer(desk):
    begin(desk)
    desk.edit(desk.state.edited("forest", GivenClass(None, "wood")))
    desk.guide()
    assert desk.work.effect is None
