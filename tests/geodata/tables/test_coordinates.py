import pytest

from s2dl.core.errors import S2DLError
from s2dl.geodata.tables.coordinates import coordinate_columns
from s2dl.geodata.tables.notation import numbers


@pytest.mark.parametrize(
    "cells, expected",
    [
        ("600035,5|5399975,25", [600035.5, 5399975.25]),
        ("600,035|5,399,975", [600035, 5399975]),
        ("600.035|5.399.975,5", [600035, 5399975.5]),
        ("13,405|52,52", [13.405, 52.52]),
        ("13.405|52.520", [13.405, 52.52]),
        ("600 035|5'399'975.5|5\N{NO-BREAK SPACE}399", [600035, 5399975.5, 5399]),
        ("−3,5|+1.5|6,00035E+05", [-3.5, 1.5, 600035]),
        ("""13.5°E|W 2.25|52°30'36"S|10° 15,0' N""", [13.5, -2.25, -52.51, 10.25]),
        ("|n/a|nan|inf|1e999|1.2.3|12 m|1-2", [None] * 8),
    ],
)
def test_numbers_as_people_write_them(cells, expected):
    assert numbers(cells.split("|")) == pytest.approx(expected)


@pytest.mark.parametrize(
    "header, places, in_degrees",
    [
        ("id,Y,X", (2, 1), False),
        ("Easting (m),Northing [m],index", (0, 1), False),
        ("POINT_X,POINT_Y,year", (0, 1), False),
        ("x,y,Lat_DD,Long.", (3, 2), True),
        ("decimalLongitude,decimalLatitude", (0, 1), True),
        ("WKT,x,y", (0,), False),
    ],
)
def test_columns_are_known_by_their_titles(header, places, in_degrees):
    found = coordinate_columns(header.split(","), "T")
    assert (found.places, found.in_degrees) == (places, in_degrees)


def test_two_columns_for_one_coordinate_are_refused():
    with pytest.raises(S2DLError, match="“x” and “Easting” could each be X"):
        coordinate_columns(["x", "Easting", "y"], "T")
