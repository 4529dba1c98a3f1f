import numpy as np
import pytest

from s2dl.core import S2DLError, cluster
from s2dl.core.settings import RANGES, ClusterSettings, Resources, SuperpixelSettings, checked


@pytest.mark.parametrize("name", RANGES)
def test_the_ends_of_a_range_are_valid_and_beyond_them_one_sentence_gives_it(name):
    valid = RANGES[name]
    assert (checked(name, valid.low), checked(name, valid.high)) == (valid.low, valid.high)
    for value in (valid.low - 1, valid.high + 1, np.nan, np.inf, 10**400, "5", True, None, [3]):
        with pytest.raises(S2DLError) as refusal:
            checked(name, value)
        message = str(refusal.value)
        assert message.startswith(valid.parameter or name.upper())
        assert f"from {valid.low} to {valid.high}" in message
        assert ". " not in message


def test_numbers_of_any_type_become_plain_ones():
    settings = ClusterSettings(np.uint8(3), radius=4.0, sigma=np.float32(12.5))
    assert [repr(each) for each in (settings.clusters, settings.radius, settings.sigma)] == [
        "3",
        "4",
        "12.5",
    ]


@pytest.mark.parametrize(
    ("kind", "given", "message"),
    [
        (ClusterSettings, {"clusters": 2.5}, "CLUSTERS.*a whole number"),
        (ClusterSettings, {"clusters": 9, "superpixels": 8}, "CLUSTERS.*1 to 8 .*SUPERPIXELS"),
        (ClusterSettings, {"mode": "fast"}, "MODE.*automatic.*published"),
        (ClusterSettings, {"seed": None}, "SEED"),
        (SuperpixelSettings, {"edge_scale": 0}, "EDGE_SCALE.*from 0.1"),
        (Resources, {"threads": 0}, "THREADS.*from 1"),
    ],
)
def test_bad_settings_are_refused(kind, given, message):
    with pytest.raises(S2DLError, match=message):
        kind(**given)


def test_the_papers_settings_in_automatic_mode_name_the_single_run():
    cube = np.eye(3)[np.arange(30) // 10] + np.random.default_rng(0).normal(1, 0.05, (20, 30, 3))
    (warning,) = cluster(cube, 3, radius=9, backbone=False).warnings
    assert "RADIUS, BACKBONE" in warning and "MODE=1" in warning
    assert not cluster(cube, 3, radius=9, backbone=False, mode="published").warnings
    assert not cluster(cube, 3, superpixels=20, seed=1).warnings
