"""OUTPUT_MODEL and s2dl:applymodel through QGIS."""

import json
import re
import shutil
from contextlib import closing

import numpy as np
import pytest
from qgis.core import QgsProcessingException, QgsRasterLayer

from s2dl.core.legend.palette import cluster_colors
from support.engine import terrain
from support.models import MODEL_V1, case_v1
from support.rasters import TRANSFORM, bands_of, fields, read_raster, write_raster
from support.runs import Feedback

CUBE, LABELS = case_v1()
TEMPORARY = "TEMPORARY_OUTPUT"


@pytest.fixture
def apply(run, tmp_path):
    """The map, confidence and feedback for an array or a file."""

    def applied(image, model=MODEL_V1, edit=None, **more):
        if isinstance(image, np.ndarray):
            image = write_raster(tmp_path / "next.tif", image, nodata=-1, edit=edit)
        feedback, outputs = Feedback(), {"OUTPUT": TEMPORARY, "OUTPUT_CONFIDENCE": TEMPORARY}
        results = run("applymodel", feedback, INPUT=image, MODEL=model, **{**outputs, **more})
        return *(read_raster(results[name]) for name in outputs), feedback

    return applied


@pytest.fixture
def learn(run, tmp_path):
    """The map and the model of an array or a file."""

    def learnt(image, **more):
        if isinstance(image, np.ndarray):
            image = write_raster(tmp_path / "first.tif", image, nodata=-1)
        outputs = {"OUTPUT": TEMPORARY, "OUTPUT_MODEL": TEMPORARY}
        results = run("clustering", INPUT=image, **{**outputs, **more})
        return read_raster(results["OUTPUT"]), results["OUTPUT_MODEL"]

    return learnt


def tagged(key, values, **common):
    def edit(dataset):
        for band, value in zip(bands_of(dataset), values):
            band.SetMetadata({key: str(value), **common})

    return edit


def test_a_real_scene_and_a_crop_of_it_get_their_map_again(learn, apply, shared):
    image = shared / "scenes" / "jasper.tif"
    labels, model = learn(image, CLUSTERS=4)
    again, _, feedback = apply(image, model)
    assert np.mean(again == labels) >= 0.95
    assert not feedback.warnings
    crop = read_raster(image).transpose(1, 2, 0)[20:70, 35:90].astype(np.float32)
    assert np.mean(apply(crop, model)[0] == labels[20:70, 35:90]) >= 0.95


@pytest.mark.parametrize("more", [{}, {"MIN_PATCH": 30}, {"SUPERPIXELS": 60}, {"CLUSTERS": 1}])
def test_the_model_keeps_the_settings_that_shape_the_map(learn, apply, more):
    cube = terrain(50, 50)
    labels, model = learn(cube, **{"CLUSTERS": 6, **more})
    assert np.mean(apply(cube, model)[0] == labels) >= 0.99


def test_the_published_mode_logs_how_closely_its_model_reproduces_it(learn, apply):
    cube, feedback = terrain(40, 40), Feedback()
    labels, model = learn(cube, feedback=feedback, MODE=1, CLUSTERS=4, MIN_PATCH=10)
    logged = float(re.search(r"reproduces (\S+) %", feedback.log)[1])
    assert logged == pytest.approx(100 * np.mean(apply(cube, model)[0] == labels), abs=0.06)


def test_numbers_and_colours_stay_when_clusters_are_absent(apply, tmp_path):
    labels = apply(CUBE[6:], OUTPUT=tmp_path / "map.tif")[0]
    np.testing.assert_array_equal(labels, LABELS[6:])
    assert 1 not in labels
    layer = QgsRasterLayer(str(tmp_path / "map.tif"))
    assert [(each.label, each.color.getRgb()[:3]) for each in layer.renderer().classes()] == list(
        zip(["Cluster 1", "Cluster 2", "Cluster 3"], cluster_colors(3))
    )


def test_names_and_colours_edited_in_the_file_reach_the_legend(apply, tmp_path):
    document = json.loads(MODEL_V1.read_text("utf-8"))
    document["clusters"][2].update(name="<b>Étang</b> & 水", color="#0000FF")
    (tmp_path / "named.txt").write_text(json.dumps(document, ensure_ascii=False), "utf-16")
    apply(CUBE, tmp_path / "named.txt", OUTPUT=tmp_path / "map.tif")
    layer = QgsRasterLayer(str(tmp_path / "map.tif"))
    entry = layer.renderer().classes()[2]
    assert (entry.label, entry.color.name()) == ("<b>Étang</b> & 水", "#0000ff")


def test_bands_are_picked_by_wavelength_and_the_others_remove_no_pixel(apply):
    patchy = np.where(LABELS == 1, -1, 5).astype(np.int16)
    edit = tagged("wavelength", [0.843, 0.665, 0.559, 0.492, 1.6], wavelength_units="Micrometers")
    labels, confidence, feedback = apply(np.dstack([CUBE[:, :, ::-1], patchy]), edit=edit)
    np.testing.assert_array_equal(labels, LABELS)
    np.testing.assert_allclose(confidence, apply(CUBE)[1], atol=1e-3)
    assert not feedback.warnings


def test_bands_that_were_dropped_or_not_chosen_are_skipped_again(learn, apply):
    cube = fields(bands=6)[0]
    cube[:, :, 1] = 7
    labels, model = learn(cube, BANDS=[1, 2, 3, 5], CLUSTERS=3)
    cube[:, :, [1, 3, 5]] = -1
    for kept in ([0, 1, 2, 3, 4, 5], [0, 1, 2, 4], [0, 2, 4]):
        np.testing.assert_array_equal(apply(cube[:, :, kept], model)[0], labels)


def test_a_band_from_an_extra_raster_is_asked_for(learn, apply, tmp_path):
    cube, extra = fields()[0], [write_raster(tmp_path / "height.tif", fields(bands=1, seed=3)[0])]
    labels, model = learn(cube, EXTRA=extra, CLUSTERS=3)
    np.testing.assert_array_equal(apply(cube, model, EXTRA=extra)[0], labels)
    with pytest.raises(QgsProcessingException, match=r"6 of the 6 bands.*offers 5.*EXTRA"):
        apply(cube, model)


def test_constant_bands_and_single_pixels_are_data(apply):
    tile = CUBE[:4, :4].copy()
    tile[:, :, 3] = 3200
    assert (apply(tile)[0] == 1).all()
    assert apply(CUBE[-1:, -1:])[0].tolist() == [[2]]


def test_a_pixel_without_a_value_in_a_model_band_is_no_data(apply):
    cube = CUBE.copy()
    cube[:2, :, 2] = -1
    labels, confidence, feedback = apply(cube)
    np.testing.assert_array_equal(labels[2:], LABELS[2:])
    assert not labels[:2].any() and np.isnan(confidence[:2]).all()
    assert "32 pixels lack a value" in feedback.log


@pytest.mark.parametrize(
    "spectrum", [(9000,) * 4, (0,) * 4, (900, 500, 1500, 150), (3e38, -3e38, 3e38, 3e38)]
)
def test_pixels_unlike_every_cluster_get_low_confidence(apply, spectrum):
    cube = CUBE.astype(np.float32)
    cube[:4, 11:] = spectrum
    labels, confidence, feedback = apply(cube)
    assert labels.all()
    assert confidence[:4, 11:].max() < 0.1
    assert np.median(confidence[6:]) > 0.9
    assert "same units" not in feedback.log


@pytest.mark.parametrize("factor", [1e-4, 10])
def test_an_image_in_other_units_gets_a_warning(apply, factor):
    _, confidence, feedback = apply(CUBE * float(factor))
    assert "same units" in feedback.warnings[-1]
    assert confidence.max() < 0.1


def advised(feedback):
    return dict(re.findall(r"(SCALE|OFFSET)=(\S+)", feedback.warnings[-1]))


@pytest.mark.parametrize(("scale", "offset"), [(1, 1000), (0.5, 0), (1e-4, 0.1)])
def test_the_advised_scale_and_offset_restore_a_real_map(learn, apply, shared, scale, offset):
    cube = read_raster(shared / "scenes" / "sentinel2_leipzig.tif").transpose(1, 2, 0)[:90, :90]
    labels, model = learn(cube, CLUSTERS=4)
    changed = cube.astype(float) * scale + offset
    _, doubtful, feedback = apply(changed, model)
    assert np.nanmax(doubtful) <= 0.25
    again, confidence, feedback = apply(changed, model, **advised(feedback))
    assert np.mean(again == labels) > 0.99 and np.nanmedian(confidence) > 0.5
    assert not feedback.warnings


def test_advice_takes_the_place_of_a_wrong_scale_or_offset(apply):
    assert advised(apply(CUBE + 1000, SCALE=2, OFFSET=1000)[2]) == {"OFFSET": "-1000"}
    assert "leave both empty" in apply(CUBE, OFFSET=-1000)[2].warnings[-1]


def test_an_offset_is_found_and_removed_beside_terrain(learn, apply, tmp_path):
    height = [write_raster(tmp_path / "height.tif", 5.0 + LABELS.astype(np.float32))]
    labels, model = learn(CUBE, EXTRA=height, CLUSTERS=3)
    advice = advised(apply(CUBE + 1000, model, EXTRA=height)[2])
    again, _, feedback = apply(CUBE + 1000, model, EXTRA=height, **advice)
    np.testing.assert_array_equal(again, labels)
    assert "does not fit" not in feedback.log


@pytest.mark.parametrize("more", [{"SCALE": 0}, {"SCALE": -1}])
def test_a_scale_that_is_not_positive_is_refused(apply, more):
    with pytest.raises(QgsProcessingException, match="SCALE must be above 0"):
        apply(CUBE, **more)


def test_another_mix_of_covers_is_suspect_only_on_the_same_ground(learn, apply, run, tmp_path):
    cube = fields()[0]
    labels, model = learn(cube, CLUSTERS=3, OUTPUT=tmp_path / "map.tif")
    named = run(
        "name",
        INPUT=tmp_path / "map.tif",
        NAMES=[1, "a", 2, "b", 3, "c"],
        MODEL=model,
        OUTPUT=TEMPORARY,
        OUTPUT_MODEL=TEMPORARY,
    )["OUTPUT_MODEL"]
    one_cover = np.tile(cube[:, -6:], (1, 5, 1))
    beside = write_raster(tmp_path / "beside.tif", one_cover, (400300.0, *TRANSFORM[1:]))
    mask = write_raster(tmp_path / "mask.tif", (labels == 3).astype(np.uint8))
    for each in (model, named):
        assert "the same ground" in apply(one_cover, each)[2].warnings[-1]
        assert not apply(beside, each)[2].warnings
        assert not apply(cube, each, MASK=mask)[2].warnings
        assert not apply(fields(seed=1)[0], each)[2].warnings


def test_a_model_warns_of_another_season(learn, apply, shared):
    july, november = sorted((shared / "pairs" / "unlabelled").glob("landsat7_ridge_seasons_?.tif"))
    _, confidence, feedback = apply(november, learn(july, CLUSTERS=4)[1])
    assert "another season" in feedback.warnings[-1] and not advised(feedback)
    assert np.nanmax(confidence) <= 0.25


@pytest.mark.parametrize(
    ("cube", "edit", "message"),
    [
        (np.where(np.arange(4) == 1, -1.0, CUBE), None, "bands that are empty in this image: 2"),
        (CUBE, tagged("bbl", [1, 1, 0, 1]), "marked as bad in this image: 3"),
        (CUBE, tagged("wavelength", [490, 560, 665, 1610]), r"lacks.*4 \(842 nm\)"),
        (CUBE[:, :, :3], None, "offers 3"),
        (np.full_like(CUBE, -1), None, "no valid pixels"),
    ],
)
def test_an_image_without_the_bands_is_refused(apply, tmp_path, cube, edit, message):
    with pytest.raises(QgsProcessingException, match=message):
        apply(cube, edit=edit, OUTPUT=tmp_path / "map.tif")
    assert not list(tmp_path.glob("map*"))


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("next.tif", "not an S2DL cluster model"),
        ("gone.json", "does not exist"),
        (".", "is not a file"),
    ],
)
def test_a_file_that_is_no_model_is_refused(apply, tmp_path, name, message):
    with pytest.raises(QgsProcessingException, match=message):
        apply(CUBE, tmp_path / name)


def test_the_command_line_applies_a_model(qgis_process, tmp_path):
    model = shutil.copy(MODEL_V1, tmp_path / "my modèl.json")
    image = write_raster(tmp_path / "image.tif", CUBE)
    results = qgis_process.run("applymodel", INPUT=image, MODEL=model, OUTPUT=tmp_path / "map.tif")
    np.testing.assert_array_equal(read_raster(results["OUTPUT"]), LABELS)


def test_a_dask_cluster_gives_the_local_map(apply, tmp_path, plugins_folder):
    pytest.importorskip("distributed")
    from support.clusters import Cluster

    (tmp_path / "dask").mkdir()
    with closing(Cluster(tmp_path / "dask")) as cluster:
        cluster.add_workers(1, plugins_folder)
        labels, confidence, _ = apply(CUBE, SCHEDULER=cluster.address)
        rescaled = apply(CUBE + 1000, OFFSET=-1000, SCHEDULER=cluster.address)[0]
    np.testing.assert_array_equal(labels, LABELS)
    np.testing.assert_array_equal(rescaled, LABELS)
    np.testing.assert_array_equal(confidence, apply(CUBE)[1])
