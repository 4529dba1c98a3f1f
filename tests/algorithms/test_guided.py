from contextlib import closing
from pathlib import Path

import numpy as np
import pytest
from osgeo import gdal
from qgis.core import (
    QgsExpressionContextUtils,
    QgsProcessingException,
    QgsRasterLayer,
    QgsRenderContext,
    QgsVectorLayer,
    edit,
)

from support.clusters import Cluster
from support.pages import Page
from support.rasters import TRANSFORM, fields, legend_of, read_raster, write_raster
from support.runs import Feedback, features
from support.samples import box, line, point, sample_layer

CUBE, TRUTH = fields()
NAMES = {1: "<b>Bog</b>", 2: "Étang", 3: "Forest"}


@pytest.fixture
def image(tmp_path):
    return write_raster(tmp_path / "image.tif", CUBE)


def pixels(layer, transform=TRANSFORM):
    """The (row, column) of every point, which must be a pixel's centre."""
    inverse, found = gdal.InvGeoTransform(transform), []
    for feature in features(layer):
        column, row = gdal.ApplyGeoTransform(inverse, *feature.geometry().asPoint())
        assert (row % 1, column % 1) == pytest.approx((0.5, 0.5), abs=1e-4)
        found.append((int(row), int(column)))
    return found


def answer(path, names):
    layer = QgsVectorLayer(path)
    with edit(layer):
        for feature, name in zip(features(layer), names):
            layer.changeAttributeValue(feature.id(), layer.fields().indexOf("class"), name)
    return layer


def points(samples, **options):
    return sample_layer([(point(*at), name) for at, name in samples], "Point", **options)


def test_two_rounds_of_answers_give_a_named_map(run, image, tmp_path):
    first = run("suggest", INPUT=image, COUNT=6, OUTPUT=tmp_path / "first.gpkg")["OUTPUT"]
    assert [feature["rank"] for feature in features(first)] == [1, 2, 3, 4, 5, 6]
    assert not any(feature["class"] for feature in features(first))
    answer(first, [NAMES[TRUTH[at]] for at in pixels(first)[:5]])
    second = run(
        "suggest",
        INPUT=image,
        COUNT=4,
        SAMPLES=first,
        KEEP_SAMPLES=True,
        OUTPUT=tmp_path / "b.gpkg",
    )["OUTPUT"]
    assert pixels(second)[:6] == pixels(first)
    assert len(set(pixels(second))) == 10
    assert [bool(feature["class"]) for feature in features(second)] == [True] * 5 + [False] * 5

    result = run(
        "classify",
        INPUT=image,
        SAMPLES=second,
        OUTPUT=tmp_path / "map.tif",
        OUTPUT_CONFIDENCE=tmp_path / "confidence.tif",
        OUTPUT_REPORT=tmp_path / "report.html",
    )
    assert (read_raster(result["OUTPUT"]) == TRUTH).mean() > 0.99
    confidence = read_raster(result["OUTPUT_CONFIDENCE"])
    assert 1 / 3 <= confidence.min() < confidence.max() == 1
    layer, dataset = QgsRasterLayer(result["OUTPUT"]), gdal.Open(result["OUTPUT"])
    assert {each.value: each.label for each in layer.renderer().classes()} == NAMES
    table = dataset.GetRasterBand(1).GetDefaultRAT()
    column = table.GetColOfUsage(gdal.GFU_Name)
    listed = {table.GetValueAsString(row, column) for row in range(table.GetRowCount())}
    assert listed >= set(NAMES.values())
    report = Page((tmp_path / "report.html").read_text("utf-8"))
    count = int((read_raster(result["OUTPUT"]) == 1).sum())
    assert [NAMES[1], str(count)] in [row[:2] for row in report.rows]
    assert "Leave-one-out" in report.text


def test_the_layer_shows_ranks_and_open_points_and_offers_typed_names(run, image, tmp_path):
    earlier = points([((3, 3), "Bog"), ((3, 28), "Forest")])
    path = run("suggest", INPUT=image, COUNT=3, SAMPLES=earlier, OUTPUT=tmp_path / "p.gpkg")[
        "OUTPUT"
    ]
    layer = answer(path, ["Bog", " "])
    assert layer.labelsEnabled()
    assert layer.labeling().settings().fieldName == "rank"
    field = layer.fields().field("class")
    assert field.editorWidgetSetup().type() == "UniqueValues"
    assert field.editorWidgetSetup().config()["Editable"]
    assert "Bog, Forest" in field.alias()

    context, renderer, shapes = QgsRenderContext(), layer.renderer(), []
    context.expressionContext().appendScope(QgsExpressionContextUtils.layerScope(layer))
    renderer.startRender(context, layer.fields())
    for feature in features(layer):
        context.expressionContext().setFeature(feature)
        (symbol,) = renderer.symbolsForFeature(feature, context)
        shapes.append(symbol.symbolLayer(0).properties()["name"])
    renderer.stopRender(context)
    assert shapes == ["square", "circle", "circle"]


def test_points_keep_to_the_candidates_and_never_repeat_a_sample(run, image, tmp_path):
    allowed = np.zeros((12, 15), np.uint8)
    allowed[2, 3:5], allowed[8, 8] = 7, 255
    coarse = (TRANSFORM[0], 20, 0, TRANSFORM[3], 0, -20)
    candidates = write_raster(tmp_path / "allowed.tif", allowed, coarse, nodata=255)
    earlier = points([((4, 6), "a"), ((4, 7), None), ((4, 8), "a"), ((4, 8), "b")])
    feedback = Feedback()
    result = run(
        "suggest", feedback, INPUT=image, CANDIDATES=candidates, SAMPLES=earlier, OUTPUT="memory:"
    )
    assert sorted(pixels(result["OUTPUT"])) == [(4, 9), (5, 6), (5, 7), (5, 8), (5, 9)]
    assert "5 points instead of 50" in feedback.log


def test_samples_without_any_answer_give_new_points(run, image):
    first = run("suggest", INPUT=image, COUNT=5, OUTPUT="memory:")["OUTPUT"]
    second = run("suggest", INPUT=image, COUNT=5, SAMPLES=first, OUTPUT="memory:")["OUTPUT"]
    assert len({*pixels(first), *pixels(second)}) == 10


@pytest.mark.parametrize("transform", [None, (400000, 8, 6, 5800000, 6, -8)])
def test_unplaced_and_rotated_images_make_the_round_trip(run, transform, tmp_path):
    epsg = 32633 if transform else None
    image = write_raster(tmp_path / "image.tif", CUBE, transform, epsg)
    path = run("suggest", INPUT=image, COUNT=6, OUTPUT=tmp_path / "points.gpkg")["OUTPUT"]
    answer(path, [str(10 * TRUTH[at]) for at in pixels(path, transform or (0, 1, 0, 0, 0, -1))])
    result = run("classify", INPUT=image, SAMPLES=path, FIELD="class", OUTPUT=tmp_path / "map.tif")
    assert (read_raster(result["OUTPUT"]) == 10 * TRUTH).mean() > 0.99


def test_a_mistaken_answer_keeps_its_pixel_and_is_reported(run, image, tmp_path):
    places = [(row, column) for row in (3, 9, 15, 21) for column in (3, 9, 18, 27)]
    samples = [(at, NAMES[TRUTH[at]]) for at in places] + [((12, 6), "forest "), ((6, 20), "Hut")]
    feedback = Feedback()
    result = run(
        "classify",
        feedback,
        INPUT=image,
        SAMPLES=points(samples),
        OUTPUT=tmp_path / "map.tif",
        OUTPUT_REPORT=tmp_path / "report.html",
    )
    found = read_raster(result["OUTPUT"])
    assert (found[12, 6], found[6, 20]) == (3, 4)
    assert (found[TRUTH == 1] == 1).mean() > 0.98
    assert "Answers that look mistaken: 1." in feedback.log
    rows = Page((tmp_path / "report.html").read_text("utf-8")).rows
    assert ["Feature 17", "400065, 5799875", "Forest", NAMES[1]] in [row[:4] for row in rows]


def test_lines_are_samples(run, image, tmp_path):
    lines = [
        (line((2.3, left + 0.4), (20.6, left + 3.1)), NAMES[TRUTH[2, left]]) for left in (3, 15, 25)
    ]
    feedback, samples = Feedback(), sample_layer(lines, "LineString")
    result = run("classify", feedback, INPUT=image, SAMPLES=samples, OUTPUT=tmp_path / "map.tif")
    assert (read_raster(result["OUTPUT"]) == TRUTH).mean() > 0.99
    assert "66 pixels of 3 samples" in feedback.log
    asked = run("suggest", INPUT=image, SAMPLES=samples, COUNT=3, OUTPUT="memory:")["OUTPUT"]
    assert len(pixels(asked)) == 3


def test_unusable_samples_are_counted(run, tmp_path):
    cube = CUBE.copy()
    cube[:2, :3] = -1
    image, feedback = write_raster(tmp_path / "image.tif", cube, nodata=-1), Feedback()
    samples = [
        (box(0, 0, 8, 8), 5),
        (box(7, 6, 8, 8), 9),
        (box(10, 25, 20, 30), 300),
        (box(10, 40, 11, 44), 9),
        (box(20, 0, 24, 30), None),
    ]
    layer = sample_layer(samples, field_type="integer")
    result = run("classify", feedback, INPUT=image, SAMPLES=layer, OUTPUT=tmp_path / "map.tif")
    assert "4 outside the image, 6 on no-data, 2 in conflicting samples" in feedback.log
    assert "for lack of a usable sample: “9”" in feedback.log
    found = read_raster(result["OUTPUT"])
    assert (found[0, 0], found[22, 5], found[2, 27]) == (0, 5, 300)


@pytest.mark.parametrize(
    ("samples", "message"),
    [
        ([((1, 1), "a"), ((5, 28), "A ")], "at least two classes.*only “[aA]”"),
        ([((1, 1), "a"), ((50, 28), "b")], "Every sample of “b” is outside the image"),
        ([((-9, 1), "a"), ((50, 28), "b")], "gives none.*CRS"),
        ([((1, 1), None)], "No feature of SAMPLES has a class"),
        ([(divmod(index, 30), f"id {index}") for index in range(300)], "at most 255 classes"),
    ],
)
def test_samples_that_cannot_make_a_map_are_refused(run, image, samples, message, tmp_path):
    with pytest.raises(QgsProcessingException, match=message):
        run("classify", INPUT=image, SAMPLES=points(samples), OUTPUT=tmp_path / "map.tif")
    assert not list(tmp_path.glob("map*"))


def test_suggest_refuses_what_it_cannot_do(run, image, tmp_path):
    nowhere = write_raster(tmp_path / "none.tif", np.zeros(TRUTH.shape, np.uint8))
    with pytest.raises(QgsProcessingException, match="No pixel is left to ask about"):
        run("suggest", INPUT=image, CANDIDATES=nowhere, OUTPUT="memory:")
    polygons = sample_layer([(box(0, 0, 4, 4), "a")])
    with pytest.raises(QgsProcessingException, match="can copy only points"):
        run("suggest", INPUT=image, SAMPLES=polygons, KEEP_SAMPLES=True, OUTPUT="memory:")


def test_a_cancelled_run_leaves_nothing(run, image, tmp_path):
    samples = points([((1, 1), "a"), ((5, 28), "b")])
    with pytest.raises(QgsProcessingException, match="Cancelled"):
        run(
            "classify",
            Feedback("Classifying"),
            INPUT=image,
            SAMPLES=samples,
            OUTPUT=tmp_path / "m.tif",
        )
    assert [file.name for file in tmp_path.iterdir()] == ["image.tif"]


def test_candidates_line_up_with_an_extent_of_an_unplaced_image(run, tmp_path):
    allowed = np.zeros(TRUTH.shape, np.uint8)
    allowed[12, 20] = allowed[2, 2] = 1
    result = run(
        "suggest",
        INPUT=write_raster(tmp_path / "image.tif", CUBE, None, None),
        CANDIDATES=write_raster(tmp_path / "allowed.tif", allowed, None, None),
        EXTENT="10,28,-20,-5",
        OUTPUT="memory:",
    )
    assert pixels(result["OUTPUT"], (0, 1, 0, 0, 0, -1)) == [(12, 20)]


def test_a_dask_cluster_gives_the_same_points_and_map(run, plugins_folder, tmp_path):
    pytest.importorskip("distributed")
    image = write_raster(tmp_path / "image.tif", CUBE, nodata=int(CUBE.max()))
    inputs, found = {"INPUT": image, "SAMPLES": points([((3, 3), "a"), ((5, 28), "b")])}, []
    # A local correction, which the workers must get too.
    start = named_start(run, tmp_path, TRUTH, {1: "a", 2: "c", 3: "b"})
    clicks = points([((12, 6), "b"), ((14, 6), "b"), ((13, 8), "b")])
    with closing(Cluster(tmp_path)) as cluster:
        cluster.add_workers(1, plugins_folder)
        for address in (cluster.address, None):
            asked = run("suggest", **inputs, SCHEDULER=address, COUNT=5, OUTPUT="memory:")
            mapped = run("classify", **inputs, SCHEDULER=address, OUTPUT=tmp_path / "map.tif")
            found.append((pixels(asked["OUTPUT"]), read_raster(mapped["OUTPUT"]).tolist()))
            mended = corrected(run, image, start, clicks, SCHEDULER=address)["OUTPUT"]
            assert 3 < (names_in(mended)[TRUTH == 1] == "b").sum() < 100
    assert found[0] == found[1]


def test_fifty_answers_map_indian_pines_from_the_command_line(qgis_process, shared, tmp_path):
    image, reference = (shared / "scenes" / f"indian_pines{end}.tif" for end in ("", "_gt"))
    truth, path = read_raster(reference), str(tmp_path / "points.gpkg")
    qgis_process.run("suggest", INPUT=image, CANDIDATES=reference, OUTPUT=path)
    answer(path, [str(truth[at]) for at in pixels(path, (0, 1, 0, 0, 0, -1))])
    result = qgis_process.run("classify", INPUT=image, SAMPLES=path, OUTPUT=tmp_path / "map.tif")
    assert (read_raster(result["OUTPUT"]) == truth)[truth > 0].mean() >= 0.82


def twins(folder):
    """One material with two names, which only their places tell apart, beside another."""
    cube = np.concatenate([CUBE[:, :12], CUBE[:, 24:], CUBE[::-1, :12]], axis=1)
    places = {"west": (2, 9), "lake": (14,), "east": (20, 27)}
    samples = [((row, at), name) for name in places for at in places[name] for row in (3, 12, 20)]
    return cube, write_raster(folder / "twins.tif", cube), points(samples)


@pytest.mark.parametrize("crs", [{}, {"epsg": None, "transform": None}])
def test_the_model_reproduces_a_map_that_depends_on_place(run, crs, tmp_path):
    cube, image, samples = twins(tmp_path)
    if crs:
        image = write_raster(tmp_path / "bare.tif", cube, **crs)
        marks = [(f"POINT ({at} -12.5)", str(at)) for at in (5.5, 14.5, 24.5)]
        samples = sample_layer(marks, "Point", epsg=None)
    files = {"OUTPUT": tmp_path / "a.tif", "OUTPUT_MODEL": tmp_path / "model.json"}
    made = run("classify", INPUT=image, SAMPLES=samples, MIN_PATCH=5, **files)
    again = run("applymodel", INPUT=image, MODEL=made["OUTPUT_MODEL"], OUTPUT=tmp_path / "b.tif")
    assert len(np.unique(read_raster(made["OUTPUT"]))) == 3
    assert np.mean(read_raster(made["OUTPUT"]) == read_raster(again["OUTPUT"])) > 0.99
    assert legend_of(again["OUTPUT"]) == legend_of(made["OUTPUT"])


def test_places_count_on_the_same_ground_and_not_elsewhere(run, tmp_path):
    cube, image, samples = twins(tmp_path)
    model, out = tmp_path / "model.json", tmp_path / "out.tif"
    run("classify", INPUT=image, SAMPLES=samples, OUTPUT=out, OUTPUT_MODEL=model)

    def applied(values, shift):
        moved = (TRANSFORM[0] + 10 * shift, *TRANSFORM[1:])
        part = write_raster(tmp_path / "part.tif", values, moved)
        return read_raster(run("applymodel", INPUT=part, MODEL=model, OUTPUT=out)["OUTPUT"])

    east, lake, west = 1, 2, 3
    assert np.mean(applied(cube[:, 18:], 18) == east) > 0.95
    assert np.mean(applied(cube[:, 18:], 0) == west) > 0.95
    assert np.mean(applied(cube[:, 12:18], 5000) == lake) > 0.95


def test_min_patch_removes_specks_and_their_confidence(run, tmp_path):
    cube = CUBE.copy()
    cube[10, 5:7] = CUBE[10, 26:28]
    samples = points([((3, 3), "a"), ((3, 18), "b"), ((3, 27), "c"), ((10, 5), "c")])
    given = {"INPUT": write_raster(tmp_path / "speck.tif", cube), "SAMPLES": samples}
    files = {"OUTPUT": tmp_path / "m.tif", "OUTPUT_CONFIDENCE": tmp_path / "c.tif"}
    assert read_raster(run("classify", **given, **files)["OUTPUT"])[10, 5] == 3
    out = run("classify", MIN_PATCH=9, **given, **files)
    np.testing.assert_array_equal(read_raster(out["OUTPUT"]), TRUTH)
    assert read_raster(out["OUTPUT_CONFIDENCE"])[10, 5] == 0


def named_start(run, folder, labels, names):
    clusters = write_raster(folder / "clusters.tif", labels.astype(np.uint8), nodata=0)
    cells = [cell for pair in names.items() for cell in pair]
    return run("name", INPUT=clusters, NAMES=cells, OUTPUT=folder / "start.tif")["OUTPUT"]


def names_in(path):
    names = {value: name for value, (name, _) in legend_of(path).items()}
    return np.vectorize(lambda value: names.get(value, ""))(read_raster(path))


def corrected(run, image, start, samples, **more):
    output = Path(start).with_name("corrected.tif")
    return run("classify", INPUT=image, START=start, SAMPLES=samples, OUTPUT=output, **more)


def test_answers_correct_the_start_and_elsewhere_it_stands(run, image, tmp_path):
    # The start lacks the third material, and has a park that no spectrum tells from the bog.
    labels = np.minimum(TRUTH, 2)
    labels[:8, :6] = 3
    start = named_start(run, tmp_path, labels, {1: "bog", 2: "pond", 3: "park"})
    samples = points([((5, 27), "Wood"), ((18, 27), "wood"), ((12, 18), "Pond")])
    found = corrected(run, image, start, samples)["OUTPUT"]
    expected = np.where(labels == 3, "park", np.array(["", "bog", "pond", "wood"])[TRUTH])
    assert (np.char.lower(names_in(found)) == expected).all()
    before, after = legend_of(start), legend_of(found)
    assert [after[value][1] for value in before] == [color for _, color in before.values()]
    assert len({color for _, color in after.values()}) == 4


def test_one_answer_is_enough_and_decides_its_unnamed_cluster_only(run, image, tmp_path):
    start, feedback = named_start(run, tmp_path, TRUTH, {1: "bog"}), Feedback()
    found = corrected(run, image, start, points([((12, 18), "pond")]), feedback=feedback)["OUTPUT"]
    assert (names_in(found) == np.array(["", "bog", "pond", "Cluster 3"])[TRUTH]).all()
    assert {name for name, _ in legend_of(found).values()} == {"bog", "pond", "Cluster 3"}
    assert "clusters without a name: Cluster 2, Cluster 3" in feedback.log


def test_a_start_of_bare_numbers_on_another_grid_keeps_its_codes(run, image, tmp_path):
    finer = (TRANSFORM[0], 5, 0, TRANSFORM[3], 0, -5)
    codes = (10 * TRUTH).astype(np.uint8).repeat(2, axis=0).repeat(2, axis=1)[:, 8:]
    start = write_raster(tmp_path / "start.tif", codes, (TRANSFORM[0] + 40, *finer[1:]))
    found = corrected(run, image, start, points([((3, 18), "20")]))["OUTPUT"]
    assert (read_raster(found)[:, 4:] == 10 * TRUTH[:, 4:]).all()
    assert read_raster(found).all()


def test_the_model_of_a_corrected_map_has_the_classes_that_got_no_answer(run, image, tmp_path):
    start = named_start(run, tmp_path, TRUTH, NAMES)
    outputs = {"OUTPUT_MODEL": tmp_path / "model.json", "OUTPUT_REPORT": tmp_path / "report.html"}
    found = corrected(run, image, start, points([((3, 3), NAMES[1])]), **outputs)
    again = run("applymodel", INPUT=image, MODEL=found["OUTPUT_MODEL"], OUTPUT=tmp_path / "b.tif")
    assert (names_in(again["OUTPUT"]) == np.vectorize(NAMES.get)(TRUTH)).all()
    assert "--START=" in outputs["OUTPUT_REPORT"].read_text("utf-8")


def test_the_model_of_a_corrected_map_keeps_a_local_correction_on_its_own_ground(run, tmp_path):
    image = write_raster(tmp_path / "image.tif", np.tile(CUBE, (4, 3, 1)))
    start, feedback = named_start(run, tmp_path, np.tile(TRUTH, (4, 3)), NAMES), Feedback()
    clicks = points([((40, 36), "Forest"), ((43, 34), "Forest"), ((44, 37), "Forest")])
    found = corrected(
        run, image, start, clicks, OUTPUT_MODEL=tmp_path / "m.json", feedback=feedback
    )
    changed = names_in(found["OUTPUT"]) != names_in(start)
    # The reach is 6 pixels here, and an exception ends √6 reaches from its clicks.
    assert 30 < changed[26:59, 30:44].sum() == changed.sum()
    assert "hold only on the ground around them" in feedback.log
    again = run("applymodel", INPUT=image, MODEL=found["OUTPUT_MODEL"], OUTPUT=tmp_path / "b.tif")
    assert (names_in(again["OUTPUT"])[changed] == "Forest").mean() > 0.9
    assert (names_in(again["OUTPUT"]) == names_in(start))[~changed].mean() > 0.99

    far = write_raster(tmp_path / "far.tif", np.tile(CUBE, (5, 3, 1)), (5e5, *TRANSFORM[1:]))
    again = run("applymodel", INPUT=far, MODEL=found["OUTPUT_MODEL"], OUTPUT=tmp_path / "c.tif")
    assert (names_in(again["OUTPUT"])[:96][changed] == NAMES[1]).mean() > 0.8


def test_the_first_question_goes_to_the_cluster_without_a_name(run, image, tmp_path):
    start = named_start(run, tmp_path, TRUTH, {1: "bog", 2: "pond"})
    asked = [
        run("suggest", INPUT=image, COUNT=1, OUTPUT="memory:", **more)["OUTPUT"]
        for more in ({}, {"START": start})
    ]
    assert [TRUTH[pixels(each)[0]] == 3 for each in asked] == [False, True]


@pytest.mark.parametrize(
    ("labels", "shift", "at", "message"),
    [
        (TRUTH, 1e4, (3, 3), "START.* does not overlap the image"),
        (TRUTH * 0, 0, (3, 3), "START holds only 0"),
        (TRUTH / 7, 0, (3, 3), "START holds 0.14"),
        (np.arange(TRUTH.size).reshape(TRUTH.shape), 0, (3, 3), "START has 719 values"),
        (TRUTH, 0, (300, 3), "nothing corrects START"),
    ],
)
def test_an_unusable_start_is_refused(run, image, tmp_path, labels, shift, at, message):
    moved = (TRANSFORM[0] + shift, *TRANSFORM[1:])
    start = write_raster(tmp_path / "start.tif", labels.astype(np.float32), moved)
    with pytest.raises(QgsProcessingException, match=message):
        corrected(run, image, start, points([(at, "1")]))
    assert not (tmp_path / "corrected.tif").exists()
