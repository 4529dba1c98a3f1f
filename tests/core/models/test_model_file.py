"""Writing and reading the model file."""

import json

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from s2dl.core.errors import S2DLError
from s2dl.core.models.files import MOST_BYTES, model_text, parse_model, read_model
from support.models import (
    MODEL_V1,
    MODEL_V2,
    REMOVED,
    case_v1,
    edited,
    map_v2,
    mapped,
    places,
    refused_or_makes_a_map,
)

TEXT = MODEL_V1.read_text("utf-8")
TEXT_V2 = MODEL_V2.read_text("utf-8")
QUICK = settings(max_examples=200, deadline=None, derandomize=True, database=None)


PLACES = list(places(json.loads(TEXT)))
PLACES_V2 = list(places(json.loads(TEXT_V2)))


def test_version_1_makes_the_map_that_it_always_made():
    labels, confidence = mapped(read_model(MODEL_V1))
    np.testing.assert_array_equal(labels, case_v1()[1])
    assert np.median(confidence) > 0.9


def test_version_2_makes_the_map_that_it_always_made():
    np.testing.assert_array_equal(mapped(read_model(MODEL_V2))[0], map_v2())


def test_the_numbers_of_version_2_mean_what_the_manual_says():
    document, model = json.loads(TEXT_V2), read_model(MODEL_V2).model
    pixel, given = np.array([700.0, 9000, 900, 2500]), document["discriminants"]
    features = sum(
        (max(np.clip(value, band["low"], band["high"]) - band["origin"], 0) ** 0.5 - band["centre"])
        * np.array(band["weights"])
        for value, band in zip(pixel, document["bands"])
    )
    brightness = max(features @ given["brightness_slopes"] + given["brightness_level"], 0.1)
    terms = np.hstack([features, features / brightness, 1 / brightness]) - given["centre"]
    found = model.known.described(model.mapping.projection(pixel[None]))[0]
    assert found == pytest.approx(terms @ np.add(given["own"], given["around"]), rel=1e-3)


def test_the_numbers_mean_what_the_manual_says():
    document, model = json.loads(TEXT), read_model(MODEL_V1).model
    pixel = np.array([700.0, 9000, 900, 2500])
    features = sum(
        (np.clip(value, band["low"], band["high"]) - band["centre"]) * np.array(band["weights"])
        for value, band in zip(pixel, document["bands"])
    )
    offsets = [(features - each["mean"], each["covariance"]) for each in document["clusters"]]
    nearest = min(offset @ np.linalg.solve(spread, offset) for offset, spread in offsets)
    found = model.gaussians.posteriors(model.mapping.projection(pixel[None]))[1]
    assert found[0] == pytest.approx(nearest, rel=1e-4)


def test_a_model_is_written_back_to_the_last_digit():
    assert model_text(read_model(MODEL_V1)) == TEXT
    assert model_text(read_model(MODEL_V2)) == TEXT_V2


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-32"])
def test_a_model_survives_a_windows_editor(encoding):
    assert model_text(parse_model(TEXT.replace("\n", "\r\n").encode(encoding), "m")) == TEXT


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (b"", "not an S2DL cluster model"),
        (b"II*\0\x08\xff\xfe\x80", "not an S2DL cluster model"),
        (b'{"type": "FeatureCollection"}', "not an S2DL cluster model"),
        (b"[" * 200_000, "not an S2DL cluster model"),
        (TEXT.replace('"image":', '"x":' + "[" * 200_000).encode(), "damaged"),
        (TEXT[:900].encode(), "damaged.*not valid JSON at line"),
        (TEXT.encode("cp1252"), "save it as UTF-8"),
        (TEXT.encode() + b" " * MOST_BYTES, "too large"),
        (b'{"format": "s2dl-cluster-model", "version": 3}', "version 3.*update the plugin"),
        (TEXT.replace('"version": 1', '"version": ' + "9" * 9000).encode(), "version must be"),
        (edited(("clusters",), []), "clusters must be a list"),
        (edited(("clusters", 0), REMOVED), r"clusters\[0\].number must be 1"),
        (edited(("clusters", 1, "mean", 0), REMOVED), r"clusters\[1\].mean must be a list"),
        (edited(("clusters", 1, "weight"), 0), "weight must be"),
        (edited(("clusters", 1, "color"), "red"), "colour such as"),
        (edited(("clusters", 2, "covariance", 1, 1), -1), "positive definite"),
        (edited(("clusters", 2, "covariance", 0, 1), 7), "symmetric"),
        (edited(("bands", 0, "weights", 0), 1e300), "too large for their ranges"),
        (edited(("bands", 0, "low"), 1e6), "no more than high"),
        (edited(("bands", 0, "number"), 2), "same number"),
        (edited(("image", "chosen_bands"), [1, 2]), "chosen_bands must be"),
        (edited(("mapping", "smoothing"), 10**9), "smoothing must be"),
        (edited(("mapping", "edge"), REMOVED), "mapping.edge is missing"),
        (edited(("leaves", 2, "parent"), 2, TEXT_V2), r"leaves\[2\].parent must be .* 0 to 1"),
        (edited(("bisections", 0, "cluster"), 8, TEXT_V2), "cluster must be .* 1 to 7"),
        (edited(("discriminants", "own", 0, 0), 1e12, TEXT_V2), "discriminants are too large"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_bad_file_is_explained(data, message):
    with pytest.raises(S2DLError, match=message):
        parse_model(data, "m.json")


@pytest.mark.parametrize(
    "value", [float("nan"), float("-inf"), 10**400, True, [[]], {}], ids=lambda v: str(v)[:5]
)
def test_no_place_takes_what_is_neither_a_finite_number_nor_text(value):
    for path in PLACES:
        with pytest.raises(S2DLError):
            parse_model(edited(path, value), "m.json")
    for path in PLACES_V2:
        with pytest.raises(S2DLError):
            parse_model(edited(path, value, TEXT_V2), "m.json")


@QUICK
@given(
    st.sampled_from([(TEXT, at) for at in PLACES] + [(TEXT_V2, at) for at in PLACES_V2]),
    st.sampled_from([REMOVED, None, "\ud800\0", 0, -1, 1e-300, 1e11, 1e23, 1e308])
    | st.recursive(st.floats() | st.integers() | st.text(), st.lists, max_leaves=5),
)
def test_with_any_value_changed_it_is_refused_or_makes_a_map(place, value):
    refused_or_makes_a_map(edited(place[1], value, place[0]))


@QUICK
@given(st.integers(0, len(TEXT)), st.integers(0, 30), st.binary(max_size=4))
def test_with_any_bytes_changed_it_is_refused_or_makes_a_map(start, length, noise):
    data = TEXT.encode()
    refused_or_makes_a_map(data[:start] + noise + data[start + length :])
