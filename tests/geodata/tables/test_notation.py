import pytest

from s2dl.geodata.tables.notation import numbers

SYDNEY = -(33 + 51 / 60 + 7.5 / 3600)


@pytest.mark.parametrize(
    "cell",
    [
        "S 33 51.125",
        "S33°51,125'",
        "33° 51.125 S",
        "-33:51:07.5",
        "33:51:07,5S",
        "-33 51 7.5",
        "33-51-07.5S",
        "33d51m07.5sS",
        "-33d 51m 07.5s",
        """33 deg 51' 7.50" S""",
        "33º51′07.5″ South",
        "33°51'07.5''W",
    ],
)
def test_degrees_with_minutes_and_seconds(cell):
    assert numbers([cell]) == pytest.approx([SYDNEY])


def test_the_sign_holds_below_one_degree():
    assert numbers(["-0:30:00", "S 0 30", "45:30:15"]) == pytest.approx([-0.5, -0.5, 45.5041667])


@pytest.mark.parametrize(
    "cell", ["45:75", "45 30 61", "45.5 30", "-33 51 N", "N 33 S", "7 30 O", "2024-05-06", "12 m"]
)
def test_an_angle_that_is_in_doubt_is_no_number(cell):
    assert numbers([cell]) == [None]
