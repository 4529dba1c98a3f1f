"""Bands, dates and tiles that come apart are put together, with their scale and place."""

import shutil
import zipfile
from pathlib import Path

import h5py
import numpy as np
import pytest
from osgeo import gdal, osr
from qgis.core import QgsProcessingException

from support.rasters import TRANSFORM, bands_of, fields, read_raster, write_raster
from support.runs import Feedback, features

CUBE, TRUTH = fields(40, 50)
MODIS = "MOD09GA.A2008296.h14v17.006.2015181011753.hdf"


@pytest.fixture
def imported(run, tmp_path):
    """Gives the image's path, and the warnings."""

    def image_of(algorithm, file, **given):
        feedback = Feedback()
        path = run(algorithm, feedback, FILE=file, OUTPUT=tmp_path / "out.tif", **given)["OUTPUT"]
        return path, "\n".join(feedback.warnings)

    return image_of


def names_of(path):
    return [band.get("description", "") for band in gdal.Info(str(path), format="json")["bands"]]


def place_of(path):
    dataset = gdal.Open(str(path))
    crs = osr.SpatialReference(dataset.GetProjection())
    return dataset.GetGeoTransform(), crs.GetAuthorityCode(None)


def test_an_archive_or_folder_of_band_files(case, cluster, imported):
    case("zip_of_band_files")
    expected = cluster("stack.tif")[0]
    shutil.unpack_archive("Browser_images.zip", "bands")
    shutil.make_archive("nested", "gztar", ".", "bands")
    for source in ("Browser_images.zip", "bands", "nested.tar.gz"):
        labels, warnings = cluster(source)
        np.testing.assert_array_equal(labels, expected)
        image = imported("importproduct", source)[0]
        np.testing.assert_array_equal(read_raster(image), read_raster("stack.tif"))
        assert (names_of(image), warnings) == (["B02", "B03", "B04", "B08"], "")
    with pytest.raises(QgsProcessingException, match="s2dl:importproduct"):
        imported("importcube", "Browser_images.zip")


def test_a_folder_may_hold_its_results_a_preview_and_a_coarser_band(cluster, imported, tmp_path):
    folder, coarse = tmp_path / "scene", (TRANSFORM[0], 20, 0, TRANSFORM[3], 0, -20)
    folder.mkdir()
    write_raster(folder / "s_coastal.tif", CUBE[::2, ::2, 0], coarse)
    for at, name in enumerate(("blue", "green", "red", "nir"), 1):
        write_raster(folder / f"s_{name}.tif", CUBE[:, :, at])
    write_raster(folder / "s_SCL.tif", np.where(TRUTH == 3, 9, 4).astype(np.uint8))
    write_raster(folder / "s_preview.tif", CUBE[:, :, :3].astype(np.uint8))
    outputs = {f"OUTPUT{e}": folder / f"map{e}.tif" for e in ("", "_CONFIDENCE", "_TREE")}
    first, warnings = cluster(folder, CLOUDS=folder, CLUSTERS=2, **outputs)
    np.testing.assert_array_equal(first == 0, TRUTH == 3)
    assert "are left out: “s_preview.tif”" in warnings
    np.testing.assert_array_equal(cluster(folder, CLOUDS=folder, CLUSTERS=2, **outputs)[0], first)
    with pytest.raises(QgsProcessingException, match="also an input"):
        cluster(folder, OUTPUT=folder / "s_red.tif")
    image = imported("importproduct", folder)[0]
    assert names_of(image) == ["coastal", "blue", "green", "red", "nir"]
    expected = np.where(TRUTH == 3, np.nan, CUBE[:, :, 3])
    np.testing.assert_array_equal(read_raster(image)[3], expected)


def test_a_folder_that_is_no_stack_is_listed(cluster, tmp_path):
    write_raster(tmp_path / "a.tif", CUBE), write_raster(tmp_path / "b.tif", CUBE[:, :, :2])
    with pytest.raises(QgsProcessingException, match=r"numbers of bands: “a\.tif”, “b\.tif”"):
        cluster(tmp_path)
    write_raster(tmp_path / "b.tif", CUBE)
    write_raster(tmp_path / "c.tif", CUBE, (TRANSFORM[0] + 500, *TRANSFORM[1:]))
    with pytest.raises(QgsProcessingException, match="of each of several places"):
        cluster(tmp_path)


def test_dates_in_subfolders_each_lose_their_own_clouds(imported, tmp_path):
    for date, cloudy in (("20240605", 1), ("20240720", 3)):
        (folder := tmp_path / "season" / date).mkdir(parents=True)
        for at, name in enumerate(("B03_10m", "B04_10m")):
            write_raster(folder / f"{name}.tif", CUBE[:, :, at])
        write_raster(folder / "SCL_20m.tif", np.where(cloudy == TRUTH, 8, 4).astype(np.uint8))
    missing = np.isnan(read_raster(imported("importproduct", tmp_path / "season")[0]))
    np.testing.assert_array_equal(missing, [TRUTH == 1, TRUTH == 1, TRUTH == 3, TRUTH == 3])


def test_south_up_tiles_become_a_mosaic(case, cluster, imported):
    case("south_up_tiles")
    with pytest.raises(QgsProcessingException, match="into a folder of their own") as raised:
        cluster("west.tiff", EXTRA=["east.tiff"])
    assert "Virtual" not in str(raised.value)
    Path("tiles").mkdir()
    tiles = [shutil.move(name, "tiles") for name in ("west.tiff", "east.tiff")]
    whole = np.concatenate([read_raster(tile).view(np.int8) for tile in tiles], axis=2)[:, ::-1]
    image = imported("importproduct", "tiles")[0]
    np.testing.assert_array_equal(read_raster(image), np.where(whole == -128, np.nan, whole))
    assert place_of(image) == ((569600, 20, 0, 9838760, 0, -20), "32721")
    assert names_of(image)[:2] == ["A00", "A01"]
    np.testing.assert_array_equal(cluster("tiles")[0], cluster(image)[0])


def test_a_folder_of_tiles_gives_the_map_of_the_whole(case, cluster):
    case("mosaic_loses_band_names")
    Path("tiles").mkdir()
    for tile in Path().glob("export-*.tif"):
        shutil.copy(tile, "tiles")
    expected = cluster("whole.tif", CLOUDS="whole.tif")[0]
    np.testing.assert_array_equal(cluster("tiles", CLOUDS="tiles")[0], expected)
    count = len(names_of(tile))
    gdal.Translate(f"tiles/{tile}", str(tile), bandList=[2, 1, *range(3, count + 1)])
    with pytest.raises(QgsProcessingException, match="same bands in the same order"):
        cluster("tiles")


def test_a_time_series_in_netcdf(case, cluster, imported):
    case("netcdf_time_series")
    expected, stack = cluster("stack.tif")[0], read_raster("stack.tif")
    np.testing.assert_array_equal(cluster("variable_per_band.nc")[0], expected)
    image = imported("importcube", "variable_per_band.nc")[0]
    np.testing.assert_array_equal(read_raster(image), stack)
    assert names_of(image)[2:4] == ["blue_3", "green_1"]
    image = imported("importcube", "four_axes.nc")[0]
    np.testing.assert_array_equal(read_raster(image), stack)
    assert place_of(image) == place_of("stack.tif")


@pytest.mark.parametrize("store", ["bands.zarr", "season.zarr"])
def test_zarr_goes_through_the_import(case, cluster, imported, store):
    case("zarr_cube")
    try:
        said = cluster(store)[1]
    except QgsProcessingException as error:
        said = str(error)
    assert "s2dl:importcube" in said
    for file in (store, f"{store}/.zgroup"):
        image, warnings = imported("importcube", file)
        np.testing.assert_array_equal(read_raster(image), read_raster("stack.tif"))
        assert (place_of(image), warnings) == (place_of("stack.tif"), "")


def test_a_product_of_snap(case, cluster, imported):
    case("beam_dimap")
    first, *others = (f"subset.data/B{number}.img" for number in (2, 3, 4, 8))
    np.testing.assert_array_equal(cluster("subset.dim")[0], cluster(first, EXTRA=others)[0])
    stored, dim = read_raster(first), Path("subset.dim")
    fill = f"<NO_DATA_VALUE_USED>true</NO_DATA_VALUE_USED><NO_DATA_VALUE>{stored[0, 0]}.0<"
    dim.chmod(0o644)
    dim.write_text(
        dim.read_text().replace("B2</BAND_NAME>", f"B2</BAND_NAME>{fill}/NO_DATA_VALUE>")
    )
    expected = np.where(stored == stored[0, 0], np.nan, stored / 1e4 - 0.1)
    image = read_raster(imported("importproduct", dim)[0])
    np.testing.assert_allclose(image[0], expected, atol=1e-7)
    Path(others[0]).unlink()
    with pytest.raises(QgsProcessingException, match=r"lacks its band.*B3\.img"):
        cluster("subset.dim")


def test_landsat_without_its_metadata(case, imported):
    case("landsat_ard")
    tile = "LT05_CU_016009_20100715_20210430_02"
    image, warnings = imported("importproduct", f"{tile}_SR.tar", MASK_CLOUDS=False)
    stored = read_raster(f"/vsitar/{tile}_SR.tar/{tile}_SR_B7.TIF")
    np.testing.assert_allclose(read_raster(image)[5], stored * 2.75e-5 - 0.2, atol=1e-7)
    assert (names_of(image), warnings) == (["B1", "B2", "B3", "B4", "B5", "B7"], "")


def test_a_real_modis_granule(case, cluster, imported):
    case("modis_hdf")
    band = f'HDF4_EOS:EOS_GRID:"{MODIS}":MODIS_Grid_500m_2D:sur_refl_b0{{}}_1'.format
    stored = read_raster(band(1))
    labels = cluster(MODIS, CLUSTERS=3, OUTPUT_SIGNATURES="s.gpkg")[0]
    rows = [row for row in features("s.gpkg") if row["cluster"] == 1]
    assert [row["band_name"] for row in rows] == [f"sur_refl_b0{n}_1" for n in range(1, 8)]
    assert rows[0]["mean"] == pytest.approx(stored[labels == 1].mean() / 10_000)

    image = gdal.Open(imported("importcube", MODIS)[0])
    assert (image.RasterCount, image.GetRasterBand(1).GetScale()) == (7, 1e-4)
    assert image.GetGeoTransform() == pytest.approx(gdal.Open(band(1)).GetGeoTransform())
    assert "Sinusoidal" in image.GetProjection()

    state = f'HDF4_EOS:EOS_GRID:"{MODIS}":MODIS_Grid_1km_2D:state_1km_1'
    labels, warnings = cluster(band(1), EXTRA=[band(2)], CLOUDS=state, CLUSTERS=2)
    clear = np.kron(read_raster(state) & 7 == 0, np.ones((2, 2), bool))
    np.testing.assert_array_equal(labels > 0, clear & (stored != -28672))
    assert "CLOUDS is read as MODIS state flags" in warnings


def test_an_array_gets_its_scales_and_its_place(case, imported):
    case("tessera_npy")
    tile = "grid_-56.35_-1.45"
    expected = np.load(f"{tile}.npy") * np.load(f"{tile}_scales.npy")[:, :, None]
    place = place_of(f"{tile}.tiff")
    folder = Path("representation", "2024", tile)
    for each in (folder, Path("tiff_all")):
        each.mkdir(parents=True)

    def check(array):
        image, warnings = imported("importcube", array)
        np.testing.assert_array_equal(np.moveaxis(read_raster(image), 0, 2), expected)
        return place_of(image), warnings

    assert check(f"{tile}.npy") == (place, "")
    shutil.copy(f"{tile}_scales.npy", folder)
    array = shutil.copy(f"{tile}.npy", folder)
    assert "put that beside it" in check(array)[1]
    shutil.move(f"{tile}.tiff", "tiff_all")
    assert check(array) == (place, "")
    Path(f"{tile}_scales.npy").unlink()
    np.save(f"{tile}_scales.npy", np.ones(3))
    assert "_scales.npy” is not used" in imported("importcube", f"{tile}.npy")[1]


def test_an_hdf_eos_grid_is_placed(case, cluster, imported):
    case("tanager_ortho")
    file, text = Path("ortho_sr_hdf5.h5"), "HDFEOS INFORMATION/StructMetadata.0"
    image, warnings = imported("importcube", file)
    assert (place_of(image), warnings) == (((380940, 30, 0, 5820360, 0, -30), "32633"), "")
    variable = f'HDF5:"{file}"://HDFEOS/GRIDS/HYP/Data_Fields/surface_reflectance'
    if gdal.Open(variable).GetGeoTransform()[0] == 0:
        assert "GDAL finds no position" in cluster(variable)[1]

    def changed(*pairs):
        with h5py.File(shutil.copyfile(file, "changed.h5"), "a") as opened:
            structure = opened[text][()].decode()
            del opened[text], opened["HDFEOS/GRIDS/HYP"].attrs["epsg_code"]
            for old, new in pairs:
                structure = structure.replace(old, new)
            opened[text] = np.bytes_(structure)
        return imported("importcube", "changed.h5")

    assert place_of(changed(("Code=33", "Code=-33"))[0])[1] == "32733"
    degrees = ("380940.00,5820360.00", "-10030000,50e6"), ("381840.00,5819160.00", "-9e6,48e6")
    transform, code = place_of(changed(("_UTM", "_GEO"), *degrees)[0])
    assert (transform, code) == (pytest.approx((-10.5, 0.05, 0, 50, 0, -0.05)), "4326")
    assert "has no georeferencing" in changed(("GD_UL", "GD_LL"))[1]


def test_transparency_that_is_not_tagged(case, cluster, run):
    case("white_border")
    cube = np.moveaxis(read_raster("ortho.tif"), 0, 2)
    labels, warnings = cluster("ortho.tif", OUTPUT_MODEL="model.json")
    np.testing.assert_array_equal(labels > 0, cube[:, :, 6] > 0)
    assert not warnings
    inner = write_raster("inner.tif", cube[50:70, 50:70])
    again = run("applymodel", INPUT=inner, MODEL="model.json", OUTPUT="again.tif")["OUTPUT"]
    assert np.mean(read_raster(again) == labels[50:70, 50:70]) > 0.9
    warnings = cluster(write_raster("six.tif", cube[:, :, :6]))[1]
    assert "set NODATA to 65535" in warnings and "radar" not in warnings
    # A mask of water, say, is 0 on pixels that have spectra.
    assert cluster(write_raster("water.tif", np.dstack([CUBE, 255 * (TRUTH == 2)])))[0].all()


def test_the_recipe_for_dates_and_the_advice_after_merge(case, cluster):
    case("merged_dates")
    assert np.count_nonzero(cluster("june.tif", EXTRA=["july.tif"])[0]) == 12_973
    assert "set NODATA to 0 and GAPS to 1" in cluster("merged.tif")[1]
    expected = cluster("june.tif", EXTRA=["july.tif"], GAPS=1)[0]
    np.testing.assert_array_equal(cluster("merged.tif", NODATA=0, GAPS=1)[0], expected)


def test_sentinel_1_is_named(case, cluster, imported):
    case("sentinel1_product")
    (safe,) = Path().glob("*.SAFE")
    for file in (safe, safe / "manifest.safe", shutil.make_archive("radar", "zip", ".", safe)):
        with pytest.raises(QgsProcessingException, match=r"Sentinel-1 product.*SNAP"):
            imported("importproduct", file)
        with pytest.raises(QgsProcessingException, match=r"Sentinel-1 product.*SNAP"):
            cluster(file)


@pytest.mark.parametrize("role", ["INPUT", "CLOUDS", "FILE"])
def test_a_damaged_member_of_an_uncompressed_zip(cluster, imported, role, tmp_path):
    image, archive = write_raster(tmp_path / "image.tif", CUBE), tmp_path / "one.zip"
    member = write_raster(tmp_path / "member.tif", np.full(TRUTH.shape, 7, np.uint8))
    with zipfile.ZipFile(archive, "w", zipfile.ZIP_STORED) as packed:
        for name in ("B1.tif", "B2.tif") if role == "FILE" else ["B1.tif"]:
            packed.write(member, name)
    archive.write_bytes(archive.read_bytes().replace(b"\7" * 50, b"\0" * 50, 1))
    with pytest.raises(QgsProcessingException, match=r"one\.zip” is damaged"):
        if role == "FILE":
            imported("importproduct", archive)
        cluster(archive if role == "INPUT" else image, CLOUDS=archive if role == "CLOUDS" else None)


def test_a_virtual_stack_knows_its_files_and_their_wavelengths(cluster, tmp_path):
    def describe(dataset):
        for band in bands_of(dataset):
            band.SetMetadata({"wavelength": str(400 + 100 * band.GetBand()), "bbl": "1"})
        bands_of(dataset)[4].SetMetadataItem("bbl", "0")

    tile = write_raster(tmp_path / "a & b.tif", CUBE, edit=describe)
    gdal.BuildVRT(str(tmp_path / "mosaic.vrt"), [tile])
    warnings = cluster(tmp_path / "mosaic.vrt", OUTPUT_SIGNATURES=tmp_path / "s.gpkg")[1]
    assert "Dropped band 5: marked as bad" in warnings
    assert features(tmp_path / "s.gpkg")[1]["wavelength"] == 600

    names = ("T33_B02", "T33_B03", "T33_AOT")
    files = [write_raster(tmp_path / f"{n}.tif", CUBE[:, :, at]) for at, n in enumerate(names)]
    gdal.BuildVRT(str(tmp_path / "stack.vrt"), files, separate=True)
    assert "left out: 3 (T33_AOT)" in cluster(tmp_path / "stack.vrt")[1]


def tiles_of(folder, *tiles):
    """Each tile is its first column and its values."""
    folder.mkdir()
    return [
        write_raster(folder / f"t{left}.tif", values, (TRANSFORM[0] + 10 * left, *TRANSFORM[1:]))
        for left, values in tiles
    ]


def test_half_overlapping_rasters_are_not_guessed_and_both_ways_work(cluster, tmp_path):
    west, east = tiles_of(tmp_path / "tiles", (0, CUBE[:, :35]), (15, CUBE[:, 15:]))
    with pytest.raises(QgsProcessingException, match=r"about 5\d %.*Build Virtual Raster.*EXTRA"):
        cluster(tmp_path / "tiles")
    gdal.BuildVRT(str(tmp_path / "mosaic.vrt"), [str(west), str(east)]).FlushCache()
    assert np.count_nonzero(cluster(tmp_path / "mosaic.vrt", CLUSTERS=3)[0]) == 40 * 50
    assert np.count_nonzero(cluster(west, EXTRA=[str(east)], CLUSTERS=3)[0]) == 40 * 20


def test_tiles_in_other_units_or_with_other_bands_are_named(cluster, tmp_path):
    tiles_of(tmp_path / "alike", (0, CUBE[:, :25]), (25, CUBE[:, 25:].astype(np.float32)))
    assert not cluster(tmp_path / "alike", CLUSTERS=3)[1]
    tiles_of(tmp_path / "units", (0, CUBE[:, :25]), (25, CUBE[:, 25:] / 1e4))
    assert "different units" in cluster(tmp_path / "units", CLUSTERS=3)[1]
    tiles_of(tmp_path / "bands", (0, CUBE[:, :20]), (20, CUBE[:, 20:40]), (40, CUBE[:, 40:, 1:]))
    with pytest.raises(QgsProcessingException, match=r"“t40.tif”\. Export them alike"):
        cluster(tmp_path / "bands")


def test_a_preview_of_one_band_is_no_band(imported, tmp_path):
    (tmp_path / "scene").mkdir()
    for at, name in enumerate(("B1", "B2", "thumbnail")):
        write_raster(tmp_path / "scene" / f"{name}.tif", CUBE[:, :, at])
    image, warnings = imported("importproduct", tmp_path / "scene")
    assert names_of(image) == ["B1", "B2"] and "“thumbnail.tif”" in warnings
