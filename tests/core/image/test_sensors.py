"""Which light a band holds, by the names that real files give them."""

import pytest

from s2dl.core.image.bands import BLUE, GREEN, INFRARED, RED, declared_light
from s2dl.core.image.source import Band


def light_of(names, pattern="{}"):
    """The names of the blue, green, red and near-infrared band."""
    names = names.split()
    light = declared_light([Band(at, pattern.format(name)) for at, name in enumerate(names, 1)])
    return " ".join(names[light[each]] for each in (BLUE, GREEN, RED, INFRARED) if each in light)


@pytest.mark.parametrize(
    ("names", "expected"),
    [
        ("B01 B02 B03 B04 B05 B06 B07 B08 B8A B09 B10 B11 B12", "B02 B03 B04 B08"),
        ("B1 B11 B12 B2 B3 B4 B5 B6 B7 B8 B8A B9 SCL", "B2 B3 B4 B8"),
        ("b02 b03 b04 b06 b07 b08 b11", "b02 b03 b04 b08"),
        ("B2 B3 B4 B5 B6 B7 B8 B11", "B2 B3 B4 B8"),
        ("B4 B3 B2 B8", "B2 B3 B4 B8"),
        ("B02 B03 B04 B05 B06 B07 B8A B11 B12", "B02 B03 B04 B8A"),
        ("SR_B1 SR_B2 SR_B3 SR_B4 SR_B5 SR_B6 SR_B7 ST_B10", "SR_B2 SR_B3 SR_B4 SR_B5"),
        ("SR_B1 SR_B2 SR_B3 SR_B4 SR_B5 ST_B6 SR_B7", "SR_B1 SR_B2 SR_B3 SR_B4"),
        ("B1 B2 B3 B4 B5 B7", "B1 B2 B3 B4"),
        ("B1 B2 B3 B4 B5 B7 B8", "B1 B2 B3 B4"),
        ("B2 B3 B4 B5 B6 B7", "B2 B3 B4 B5"),
        ("B2 B3 B4 B5 B6 B7 B8 B10 B11", "B2 B3 B4 B5"),
        ("B01 B02 B03 B04 B05 B06 B07 B09 B10 B11", "B02 B03 B04 B05"),
    ],
)
@pytest.mark.parametrize("pattern", ["{}", "{}_median", "scene 2024_{}_10m", "{}, as stored"])
def test_sensors_are_known_by_their_names(names, expected, pattern):
    assert light_of(names, pattern) == expected


@pytest.mark.parametrize(
    "names",
    [
        "B1 B2 B3 B4",
        "B1 B2 B3 B4 B5 B6 B7",
        "B1 B2 B3 B4 B5 B6 B7 B8",
        " ".join(f"B{number:02}" for number in range(1, 13)),
        " ".join(f"B{number}" for number in range(2, 60)),
        " ".join(f"sur_refl_b0{number}" for number in (1, 2, 3, 4, 5, 7)),
        "B3 B4 B5",
        "web2 web3 web4 web8",
    ],
)
def test_names_that_several_sensors_share_tell_nothing(names):
    assert not light_of(names)


def test_wavelengths_go_before_names():
    bands = [Band(1, "B2", 660), Band(2, "B3", 560), Band(3, "B4", 480), Band(4, "B8")]
    assert declared_light(bands) == {RED: 0, GREEN: 1, BLUE: 2, INFRARED: 3}
