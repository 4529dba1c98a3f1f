"""Models of named clusters and of classifiers."""

import json
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from s2dl.core.errors import S2DLError
from s2dl.core.image.source import ArraySource
from s2dl.core.legend.legend import Legend
from s2dl.core.models.applying import apply_model
from s2dl.core.models.files import model_text, parse_model, read_model
from s2dl.core.runtime.progress import Progress
from s2dl.core.runtime.workers import Workers
from support.models import (
    CLASS_MODELS,
    MODEL_V1,
    MODEL_V2,
    REMOVED,
    case_v1,
    class_map,
    edited,
    mapped,
    places,
    refused_or_makes_a_map,
)

TEXTS = {kind: path.read_text("utf-8") for kind, path in CLASS_MODELS.items()}
PLACES = [(kind, at) for kind, text in TEXTS.items() for at in places(json.loads(text))]


@pytest.mark.parametrize("kind", CLASS_MODELS)
def test_every_version_makes_the_map_that_it_always_made(kind):
    saved = read_model(CLASS_MODELS[kind])
    values = np.array([0, *saved.legend.values])
    np.testing.assert_array_equal(values[mapped(saved)[0]], class_map(kind))
    assert "forêt" in map(str.lower, saved.legend.names)
    assert model_text(saved) == TEXTS[kind]


@pytest.mark.parametrize("path", [MODEL_V1, MODEL_V2, *CLASS_MODELS.values()])
def test_renaming_merges_the_map_and_survives_the_file(path):
    saved = replace(read_model(path), min_patch=None)
    labels = np.arange(len(saved.legend)) % 2 + 1
    named = saved.renamed(labels, Legend.of_classes({3: "a", 70_000: "b"}), None)
    again = parse_model(model_text(named).encode(), "m")
    assert again.legend == named.legend
    np.testing.assert_array_equal(mapped(again)[0], labels[mapped(saved)[0] - 1])


@pytest.mark.parametrize("path", [MODEL_V1, MODEL_V2])
def test_doubt_between_clusters_of_one_class_is_no_doubt(path):
    saved = read_model(path)
    saved = replace(saved, model=replace(saved.model, min_patch=None))
    as_one = saved.renamed(np.ones(len(saved.legend), int), Legend.of_classes({1: "all"}), None)
    # Pixels half way between two covers.
    cube = (case_v1()[0] + case_v1()[0][::-1, ::-1]) / 2
    before, after = mapped(saved, cube)[1], mapped(as_one, cube)[1]
    assert (after >= before - 1e-6).all()
    assert after.mean() > before.mean()


@pytest.mark.parametrize("kind", ["classifier", "version 2"])
def test_a_classifier_takes_its_bands_in_any_order(kind):
    saved, source = read_model(CLASS_MODELS[kind]), ArraySource(case_v1()[0][:, :, ::-1])
    labels = apply_model(saved, source, source.bands[::-1], Workers(), Progress())[0]
    np.testing.assert_array_equal(labels.read(), mapped(saved)[0])


def test_exceptions_hold_only_on_the_ground_that_they_were_given_on():
    saved = read_model(CLASS_MODELS["version 2"])
    elsewhere = replace(saved, site=replace(saved.site, fingerprint=(0,) * 5))
    around = np.s_[1:5, 3:6]
    assert (mapped(saved)[0][around] == 2).mean() > 0.9
    assert (mapped(elsewhere)[0][around] == 1).all()


def test_a_classifier_warns_of_other_units():
    source, progress = ArraySource(case_v1()[0] * 100.0), Progress()
    apply_model(read_model(CLASS_MODELS["classifier"]), source, source.bands, Workers(), progress)
    assert "same units" in progress.journal.warnings[0]


@pytest.mark.parametrize(
    "path, value, message",
    [
        (("version",), 3, "version 3.*update the plugin"),
        (("classes", 0, "number"), 8, "classes must be in the order of their numbers"),
        (("classifier", "classes", 0), 1, r"classes\[0\] must be the number of one of the"),
    ],
)
def test_a_bad_file_is_explained(path, value, message):
    with pytest.raises(S2DLError, match=message):
        parse_model(edited(path, value, TEXTS["classifier"]), "m.json")


@settings(max_examples=300, deadline=None, derandomize=True, database=None)
@given(
    st.sampled_from(PLACES),
    st.sampled_from([REMOVED, None, "\ud800\0", 0, -1, 1e-300, 1e6, 1e11, 1e308, [], {}]),
)
def test_with_any_value_changed_it_is_refused_or_makes_a_map(place, value):
    refused_or_makes_a_map(edited(place[1], value, TEXTS[place[0]]))
