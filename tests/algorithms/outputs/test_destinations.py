"""Outputs reach every kind of destination, and a run that fails changes nothing."""

import csv
import os
import resource
import shutil
import sqlite3
from contextlib import closing, contextmanager
from pathlib import Path

import numpy as np
import psutil
import pytest
from osgeo import gdal, ogr
from qgis.core import (
    QgsProcessingContext,
    QgsProcessingException,
    QgsProcessingFeatureSourceDefinition,
    QgsProcessingOutputLayerDefinition,
    QgsProject,
    QgsRasterLayer,
    QgsVectorLayer,
)

from s2dl.algorithms.outputs import sinks
from s2dl.algorithms.outputs.sinks import Table, write_file
from s2dl.core.errors import S2DLError
from support.rasters import bands_of, fields, read_raster, write_raster
from support.runs import Feedback, features


@pytest.fixture(scope="module")
def image(tmp_path_factory):
    return write_raster(tmp_path_factory.mktemp("image") / "image.tif", fields()[0])


@pytest.fixture
def cluster(run, image, tmp_path):
    def cluster(feedback=None, **more):
        given = {"INPUT": image, "CLUSTERS": 3, "MODE": 1, "SUPERPIXELS": 40}
        return run("clustering", feedback, **{**given, "OUTPUT": tmp_path / "map.tif", **more})

    return cluster


def contents(folder):
    return {file: file.is_file() and file.read_bytes() for file in folder.rglob("*")}


def tables(path):
    database = ogr.Open(str(path))
    return {layer.GetName(): layer.GetFeatureCount() for layer in database}


def table_in(path, name):
    return f"ogr:dbname='{path}' table=\"{name}\" (geom)"


@contextmanager
def disk_with_room_for(size):
    """No file can grow beyond ``size`` bytes, as on a full disk."""
    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, before[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)


@pytest.mark.parametrize("extension", ["csv", "shp", "geojson"])
@pytest.mark.parametrize("lacking", [2, 12])
def test_a_disk_that_fills_within_the_last_row_is_a_failure(qgis_app, tmp_path, extension, lacking):
    def write(folder):
        folder.mkdir()
        table = Table({"name": str, "share": float}, [("a\nb", 1 / 3)] * 50)
        write_file(folder / f"table.{extension}", "", table, QgsProcessingContext())

    write(tmp_path / "whole")
    size = max(file.stat().st_size for file in (tmp_path / "whole").iterdir())
    with disk_with_room_for(size - lacking), pytest.raises(S2DLError, match="disk has room"):
        write(tmp_path / "cut")


@pytest.mark.parametrize(
    "extension", ["gpkg", "shp", "geojson", "geojsonl", "csv", "fgb", "sqlite", "xlsx"]
)
def test_vector_formats(cluster, tmp_path, extension):
    paths = {
        "OUTPUT_POLYGONS": str(tmp_path / f"polygons.{extension}"),
        "OUTPUT_SIGNATURES": str(tmp_path / f"spectra.{extension.replace('fgb', 'csv')}"),
    }
    for count in (50, 40):
        results = cluster(SUPERPIXELS=count, **paths)
        assert len(features(results["OUTPUT_POLYGONS"])) == count
        assert len(features(results["OUTPUT_SIGNATURES"])) == 15
    assert results["OUTPUT_POLYGONS"] == paths["OUTPUT_POLYGONS"]
    assert not list(tmp_path.glob(".*"))


def test_layers_join_a_geopackage_that_is_open_and_is_also_read(cluster, tmp_path):
    path = tmp_path / "project.gpkg"
    cluster(OUTPUT_POLYGONS=table_in(path, "fields"))
    area = QgsVectorLayer(f"{path}|layername=fields")
    for count in (50, 30):
        results = cluster(
            AREA=area,
            SUPERPIXELS=count,
            OUTPUT_POLYGONS=table_in(path, "new one"),
            OUTPUT_SIGNATURES=f"{path}|layername=spectra",
        )
        assert tables(path) == {"fields": 40, "new one": count, "spectra": 15}
    assert len(features(results["OUTPUT_POLYGONS"])) == 30
    assert len(features(area)) == 40
    for source in (area, path, QgsProcessingFeatureSourceDefinition(str(path))):
        for destination in (path, table_in(path, "Fields")):
            with pytest.raises(QgsProcessingException, match="also an input"):
                cluster(AREA=source, OUTPUT_POLYGONS=destination)


@pytest.mark.parametrize("batch", [7, 20])
def test_a_geopackage_written_in_batches_is_whole_and_indexed(
    cluster, tmp_path, monkeypatch, batch
):
    expected = features(cluster(OUTPUT_POLYGONS="memory:")["OUTPUT_POLYGONS"])
    monkeypatch.setattr(sinks, "GEOPACKAGE_BATCH", batch)
    path = cluster(OUTPUT_POLYGONS=tmp_path / "p.gpkg")["OUTPUT_POLYGONS"]
    assert [each.attributes()[1:] for each in features(path)] == [
        each.attributes() for each in expected
    ]
    with closing(sqlite3.connect(path)) as database:
        assert database.execute("SELECT count(*) FROM rtree_p_geom").fetchone() == (40,)


def test_band_names_stay_text_in_csv(cluster, tmp_path):
    names = ["=SUM(A1)", "-2+3", "@x", 'a,"b"', "grün <b>"]

    def rename(dataset):
        for band, name in zip(bands_of(dataset), names):
            band.SetDescription(name)

    image = write_raster(tmp_path / "a.tif", fields()[0] - 200, edit=rename)
    cluster(INPUT=image, OUTPUT_SIGNATURES=tmp_path / "s.csv")
    with (tmp_path / "s.csv").open(encoding="utf-8-sig", newline="") as file:
        rows = list(csv.DictReader(file))[:5]
    assert [row["band_name"] for row in rows] == ["'=SUM(A1)", "'-2+3", "'@x", *names[3:]]
    assert all(float(row["mean"]) < 0 for row in rows)


def test_overwriting_leaves_no_stale_sidecar(run, cluster, image, tmp_path):
    cluster(OUTPUT_POLYGONS=tmp_path / "p.shp")
    for name in ("map.tif.ovr", "map.tif.msk", "map.tif.vat.dbf", "map.tfw", "p.qix", "map.txt"):
        (tmp_path / name).write_text("stale")
    unplaced = write_raster(tmp_path / "in.tif", fields()[0], transform=None, epsg=None)
    run(
        "superpixels",
        INPUT=unplaced,
        OUTPUT=tmp_path / "map.tif",
        OUTPUT_POLYGONS=tmp_path / "p.shp",
    )
    left = {file.name for file in tmp_path.iterdir() if file.name[:3] != "in."}
    assert left == {"map.tif", "map.qml", "map.txt", "p.shp", "p.shx", "p.dbf", "p.cpg", "p.qml"}
    assert "paletted" not in (tmp_path / "map.qml").read_text("utf-8")


def test_a_style_is_never_taken_from_a_file_with_the_same_stem(cluster, tmp_path):
    cluster(OUTPUT_POLYGONS=tmp_path / "map.gpkg")
    assert QgsRasterLayer(str(tmp_path / "map.tif")).renderer().type() == "paletted"
    image = write_raster(tmp_path / "scene.bsq", fields()[0], driver="ENVI")
    (tmp_path / "scene.qml").write_text("mine")
    cluster(INPUT=image, OUTPUT=tmp_path / "scene.tif")
    assert (tmp_path / "scene.qml").read_text() == "mine"


def test_an_output_that_is_an_input_is_refused(cluster, tmp_path):
    own = write_raster(tmp_path / "own.tif", fields()[0])
    gdal.BuildVRT(str(tmp_path / "inner.vrt"), [own]).FlushCache()
    gdal.BuildVRT(str(tmp_path / "outer.vrt"), [str(tmp_path / "inner.vrt")]).FlushCache()
    (tmp_path / "link.tif").symlink_to(own)
    before = Path(own).read_bytes()
    for inputs in (
        {"INPUT": own},
        {"INPUT": tmp_path / "link.tif"},
        {"INPUT": tmp_path / "outer.vrt"},
        {"MASK": own},
        {"EXTRA": [own]},
    ):
        with pytest.raises(QgsProcessingException, match=r"own\.tif” is also an input"):
            cluster(**inputs, OUTPUT=own)
    assert Path(own).read_bytes() == before


@pytest.mark.parametrize(
    ("name", "file", "message"),
    [
        ("OUTPUT", "absent/map.tif", "folder does not exist"),
        ("OUTPUT", "folder.tif", "not a plain file"),
        ("OUTPUT", "map.png", r"end its name in \.tif"),
        ("OUTPUT_CONFIDENCE", "map.tif", "Two outputs"),
        ("OUTPUT_POLYGONS", "absent/p.gpkg", "folder does not exist"),
        ("OUTPUT_POLYGONS", "p.what", "not a vector format"),
        ("OUTPUT_POLYGONS", "text.gpkg|layername=p", "cannot take another layer"),
        ("OUTPUT_POLYGONS", "p.shp|layername=p", "cannot take another layer"),
    ],
)
def test_a_bad_destination_fails_before_the_work(cluster, tmp_path, name, file, message):
    (tmp_path / "folder.tif").mkdir()
    (tmp_path / "text.gpkg").write_text("no database")
    before, feedback = contents(tmp_path), Feedback()
    with pytest.raises(QgsProcessingException, match=message):
        cluster(feedback, **{name: tmp_path / file})
    assert not feedback.stages
    assert contents(tmp_path) == before


@pytest.mark.parametrize("stage", ["Reading", "Superpixels", "Writing the map", "Writing polygons"])
def test_a_cancel_leaves_the_old_files_whole(cluster, tmp_path, stage):
    outputs = {
        "OUTPUT_POLYGONS": tmp_path / "p.shp",
        "OUTPUT_SIGNATURES": table_in(tmp_path / "d.gpkg", "s"),
    }
    cluster(**outputs)
    before = contents(tmp_path)
    with pytest.raises(QgsProcessingException, match="Cancelled"):
        cluster(
            Feedback(cancel_at=stage), CLUSTERS=2, OUTPUT_CONFIDENCE=tmp_path / "c.tif", **outputs
        )
    assert contents(tmp_path) == before


@pytest.mark.parametrize(
    ("room", "polygons"),
    [
        (300, None),
        (2100, None),
        *((9000, f"p.{kind}") for kind in ("gpkg", "shp", "geojson", "csv")),
        (110_000, "p.gpkg"),
    ],
)
def test_a_full_disk_leaves_the_old_files_whole(cluster, tmp_path, room, polygons):
    outputs = {"OUTPUT_POLYGONS": polygons and tmp_path / polygons}
    cluster(**outputs)
    before = contents(tmp_path)
    with pytest.raises(QgsProcessingException, match="room"), disk_with_room_for(room):
        cluster(SUPERPIXELS=700, CLUSTERS=12, **outputs)
    assert contents(tmp_path) == before


def test_a_full_disk_leaves_a_geopackage_and_the_other_outputs_as_they_were(cluster, tmp_path):
    path = tmp_path / "project.gpkg"
    cluster(SUPERPIXELS=700, OUTPUT_POLYGONS=table_in(path, "other"))
    cluster(OUTPUT_POLYGONS=table_in(path, "ours"))
    before = (tmp_path / "map.tif").read_bytes()
    full = disk_with_room_for(path.stat().st_size + 10_000)
    with pytest.raises(QgsProcessingException, match="could not be added"), full:
        cluster(SUPERPIXELS=700, CLUSTERS=2, OUTPUT_POLYGONS=table_in(path, "ours"))
    assert tables(path) == {"other": 700, "ours": 40}
    assert (tmp_path / "map.tif").read_bytes() == before


@pytest.mark.parametrize("name", ["map.tif", "p.gpkg"])
def test_files_are_closed_before_they_are_removed(cluster, tmp_path, monkeypatch, name):
    """Windows cannot delete a file that is open."""
    feedback, still_open, remove = Feedback(), [], shutil.rmtree

    def cancel_while_writing():
        if any(tmp_path.glob(f".*/new/{name}")):
            feedback.cancel()

    def watched(folder, **named):
        still_open.extend(
            file.path for file in psutil.Process().open_files() if ".s2dl-" in file.path
        )
        remove(folder, **named)

    feedback.progressChanged.connect(cancel_while_writing)
    monkeypatch.setattr(shutil, "rmtree", watched)
    with pytest.raises(QgsProcessingException, match="Cancelled"):
        cluster(feedback, OUTPUT_POLYGONS=tmp_path / "p.gpkg")
    assert not still_open


def test_a_file_that_is_locked_undoes_the_moves_before_it(cluster, tmp_path, monkeypatch):
    cluster(OUTPUT_POLYGONS=tmp_path / "p.shp")
    before, replace = contents(tmp_path), os.replace

    def as_on_windows(source, destination):
        if source == tmp_path / "p.dbf":
            raise PermissionError(13, "used by another process")
        replace(source, destination)

    monkeypatch.setattr(os, "replace", as_on_windows)
    with pytest.raises(QgsProcessingException, match="close it there"):
        cluster(CLUSTERS=2, OUTPUT_POLYGONS=tmp_path / "p.shp")
    assert contents(tmp_path) == before


@pytest.mark.parametrize("polygons", ["TEMPORARY_OUTPUT", "p.gpkg", "table"])
def test_outputs_load_styled(provider, image, tmp_path, qgis_new_project, monkeypatch, polygons):
    import processing

    # Newer QGIS asks more of the window than the stand-in of pytest-qgis has.
    monkeypatch.setattr("processing.gui.Postprocessing.iface", None, raising=False)
    places = {"p.gpkg": str(tmp_path / "p.gpkg"), "table": table_in(tmp_path / "d.gpkg", "p")}
    outputs = dict.fromkeys(["OUTPUT", "OUTPUT_CONFIDENCE"], "TEMPORARY_OUTPUT")
    outputs["OUTPUT_POLYGONS"] = places.get(polygons, polygons)
    processing.runAndLoadResults("s2dl:clustering", {"INPUT": image, "CLUSTERS": 3, **outputs})
    layers = QgsProject.instance().mapLayers().values()
    renderers = {layer.renderer().type(): layer.renderer() for layer in layers}
    assert set(renderers) == {"paletted", "categorizedSymbol", "singlebandpseudocolor"}
    assert [(each.value, each.color) for each in renderers["paletted"].classes()] == [
        (int(each.value()), each.symbol().color())
        for each in renderers["categorizedSymbol"].categories()
    ]
    QgsProject.instance().clear()


def test_a_failed_run_leaves_nothing_to_load(provider, image, tmp_path):
    context = QgsProcessingContext()
    output = QgsProcessingOutputLayerDefinition(str(tmp_path / "a.tif"), QgsProject.instance())
    given = {"INPUT": image, "BANDS": [9], "OUTPUT": output}
    _, succeeded = provider.algorithm("clustering").run(given, context, Feedback())
    assert not succeeded
    assert not context.layersToLoadOnCompletion()


def test_many_superpixels_get_a_wider_type(run, image):
    path = run("superpixels", INPUT=image, SUPERPIXELS=256, OUTPUT="TEMPORARY_OUTPUT")["OUTPUT"]
    assert read_raster(path).dtype == np.uint16


def test_temporary_polygons_of_an_image_without_a_crs_have_none(run, tmp_path):
    image = write_raster(tmp_path / "in.tif", fields()[0], transform=None, epsg=None)
    outputs = dict.fromkeys(["OUTPUT", "OUTPUT_POLYGONS"], "TEMPORARY_OUTPUT")
    assert not run("superpixels", INPUT=image, **outputs)["OUTPUT_POLYGONS"].crs().isValid()
