"""The public Python functions, as a script uses them."""

import dataclasses
import pickle

import numpy as np
import pytest

from s2dl.core import S2DLError, assess, classify, cluster, load_model, superpixels
from support.models import CLASS_MODELS, MODEL_V1, MODEL_V2, case_v1, class_map, map_v2

pytestmark = pytest.mark.filterwarnings("error::UserWarning")


def fields(rows=30, columns=45, bands=5, seed=0):
    truth = np.tile(np.digitize(np.arange(columns) / columns, [0.45, 0.8]), (rows, 1))
    spectra = np.random.default_rng(7).uniform(1, 2, (3, bands)) + np.linspace(0, 4, bands)
    noise = np.random.default_rng(seed).normal(0, 0.03, (rows, columns, bands))
    return spectra[truth] + noise, truth + 1


CUBE, TRUTH = fields()
SAMPLES = np.zeros_like(TRUTH)
SAMPLES[4::10, 4::9] = np.array([0, 311, 7, 70_000])[TRUTH[4::10, 4::9]]
MODEL = cluster(CUBE, 3).model
CALLS = {
    "cluster": lambda cube, **more: cluster(cube, 3, **more).labels,
    "superpixels": lambda cube, **more: superpixels(cube, 12, **more),
    "classify": lambda cube, **more: classify(cube, SAMPLES, **more).labels,
    "predict": lambda cube, **more: MODEL.predict(cube, **more).labels,
}


@pytest.mark.parametrize("call", CALLS.values(), ids=CALLS)
def test_every_function_takes_channel_axis_mask_and_progress(call):
    mask, fractions, gappy = np.ones(TRUTH.shape, bool), [], CUBE.copy()
    mask[:3, :11], gappy[:3, :11] = False, np.nan
    found = call(np.moveaxis(CUBE, 2, 0), channel_axis=0, mask=mask, progress=fractions.append)
    np.testing.assert_array_equal(found, call(gappy))
    np.testing.assert_array_equal(found > 0, mask)
    assert len(fractions) > 2 and fractions == sorted(fractions)
    assert fractions[-1] == pytest.approx(1)


def test_a_mask_adds_to_that_of_a_masked_array_and_changes_neither():
    cube, mask = np.ma.array(CUBE, mask=np.zeros(CUBE.shape, bool)), TRUTH < 3
    cube[0, 0] = np.ma.masked
    labels = cluster(cube, 2, mask=mask).labels
    assert np.count_nonzero(labels) == mask.sum() - 1
    assert cube.mask.sum() == CUBE.shape[2]


def test_an_error_in_the_progress_function_ends_the_run():
    def stop(fraction):
        if fraction > 0.3:
            raise TimeoutError

    with pytest.raises(TimeoutError):
        cluster(CUBE, 3, progress=stop)


@pytest.mark.parametrize("shape", [(30, 45, 5), (45, 30, 13), (40, 40, 120), (120, 24, 60)])
@pytest.mark.parametrize("turned", [False, True])
def test_bands_that_come_first_get_a_warning_and_only_they(shape, turned):
    cube = fields(*shape)[0]
    cube = cube.transpose(1, 0, 2) if turned else cube
    superpixels(cube, 4)
    first = np.moveaxis(cube, 2, 0)
    with pytest.warns(UserWarning, match="channel_axis=0"):
        superpixels(first, 4)
    superpixels(first, 4, channel_axis=2)


def test_a_short_strip_of_many_bands_gets_none():
    assert not cluster(fields(8, 45, 100)[0], 3).warnings


@pytest.mark.parametrize("mode", ["automatic", "published"])
def test_a_model_finds_its_clusters_again_through_its_file(mode, tmp_path):
    result = cluster(CUBE, 3, mode=mode)
    result.model.save(tmp_path / "model.json")
    again = load_model(str(tmp_path / "model.json")).predict(CUBE)
    # The single run's model is only fitted to its map, and warns below this share.
    assert (again.labels == result.labels).mean() >= (1 if mode == "automatic" else 0.95)
    assert again.confidence.mean() > 0.5
    assert [file.name for file in tmp_path.iterdir()] == ["model.json"]
    copied = pickle.loads(pickle.dumps(result))
    assert len(dataclasses.astuple(copied)) == 6
    np.testing.assert_array_equal(
        copied.model.predict(CUBE).labels, result.model.predict(CUBE).labels
    )


def test_a_model_maps_another_image():
    other = MODEL.predict(fields(seed=1)[0][::-1, ::-1]).labels
    assert (other[::-1, ::-1] == MODEL.predict(CUBE).labels).mean() > 0.99


def test_a_copy_of_a_single_run_does_not_hold_the_image():
    cube = fields(bands=200)[0]
    data = pickle.dumps(cluster(cube, 3, mode="published"))
    assert len(data) < cube.nbytes / 10
    with pytest.raises(S2DLError, match="no model once it is copied"):
        pickle.loads(data).model.predict(cube)


def test_released_models_give_their_maps():
    cube, labels = case_v1()
    maps = {MODEL_V1: labels, MODEL_V2: map_v2()}
    maps.update({path: class_map(kind) for kind, path in CLASS_MODELS.items()})
    for path, expected in maps.items():
        np.testing.assert_array_equal(load_model(path).predict(cube).labels, expected)
    assert load_model(CLASS_MODELS["classifier"]).names == {7: "7", 8: "forêt", 9: "water"}


def test_classes_keep_their_numbers_and_a_mistaken_sample_is_reported(tmp_path):
    expected, samples = np.array([0, 311, 7, 70_000])[TRUTH], SAMPLES.astype(float)
    samples[0, 0], samples[0, 1], samples[9, 9] = np.nan, -9999, 7
    result = classify(CUBE, samples)
    assert np.argwhere(result.labels != expected).tolist() == [[9, 9]]
    assert "[(9, 9)]" in result.warnings[0]
    result.model.save(tmp_path / "model.json")
    np.testing.assert_array_equal(
        load_model(tmp_path / "model.json").predict(CUBE).labels, expected
    )


def test_scores():
    reference, labels = np.array([[5, 5, 5, 9, 9, 0, 9]]), np.array([[9, 9, 5, 5, 5, 9, 0]])
    scores = assess(labels, reference)
    assert (scores.overall, scores.average) == pytest.approx((4 / 5, (2 / 3 + 1) / 2))
    assert scores.kappa == pytest.approx((4 / 5 - 12 / 25) / (1 - 12 / 25))
    assert (scores.matrix.tolist(), scores.classes.tolist()) == ([[2, 1], [0, 2]], [5, 9])
    assert assess(labels, reference, matching="as is").matrix.tolist() == [[1, 2], [2, 0]]
    assert assess(labels, reference, mask=np.arange(7)[None] != 2).overall == 1
    spare = np.array([[1, 1, 2, 3, 3, 3, 3]])
    assert assess(spare, reference).matrix.tolist() == [[2, 0, 1], [0, 3, 0]]
    assert assess(spare, reference, matching="many-to-one").overall == 1


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: cluster(CUBE, channel_axis=3), "channel_axis must be"),
        (lambda: cluster(CUBE, channel_axis=None), "channel_axis must be"),
        (lambda: cluster(CUBE, mask=TRUTH.T), r"mask has shape \(45, 30\)"),
        (lambda: cluster(CUBE, mask=TRUTH < 0), "no valid pixels"),
        (lambda: cluster(CUBE, progress=True), "progress must be a function"),
        (lambda: classify(CUBE, SAMPLES[1:]), "samples has shape"),
        (lambda: classify(CUBE, SAMPLES / 2), "whole class numbers"),
        (lambda: classify(CUBE, SAMPLES.astype(str)), "pass numbers"),
        (lambda: classify(CUBE, SAMPLES > 0), "2 to 255 classes.*holds 1"),
        (lambda: classify(CUBE, SAMPLES, mask=TRUTH == 1), "at least two classes"),
        (lambda: classify(CUBE, SAMPLES, min_patch=0), "MIN_PATCH"),
        (lambda: assess(TRUTH, TRUTH.T), "reference has shape"),
        (lambda: assess(TRUTH, TRUTH, matching="best"), "matching must be one of"),
        (lambda: assess(TRUTH, 0 * TRUTH), "No reference pixel"),
        (lambda: MODEL.predict(CUBE[:, :, :3]), "5 bands"),
        (lambda: load_model("nowhere.json"), "does not exist"),
    ],
)
def test_bad_input_is_explained(call, message):
    with pytest.raises(S2DLError, match=message):
        call()


def test_a_model_that_cannot_be_saved_leaves_nothing(tmp_path):
    (tmp_path / "folder").mkdir()
    for path in (tmp_path / "absent" / "model.json", tmp_path / "folder"):
        with pytest.raises(S2DLError, match="could not be written"):
            MODEL.save(path)
    assert [file.name for file in tmp_path.iterdir()] == ["folder"]
