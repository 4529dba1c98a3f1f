import os
import shutil
from pathlib import Path

import numpy as np
import pytest
from osgeo import gdal
from scipy.io import matlab, savemat

from s2dl.core.errors import S2DLError
from s2dl.core.runtime.progress import Progress
from s2dl.geodata.cubes import cube as cube_module
from s2dl.geodata.cubes.formats import open_archive
from support.cubes import CUBE, WAVELENGTHS, imported, write_hdf5, write_matlab_73, write_netcdf


def write_matlab(path, arrays):
    savemat(path, arrays, do_compression=True)
    return path


def write_numpy(path, array):
    np.save(path, array)
    return path


@pytest.mark.parametrize(
    "file, scene",
    [
        ("SalinasA_corrected", "salinas_a"),
        ("SalinasA_gt", "salinas_a_gt"),
        ("jasperRidge2_R198", "jasper"),
    ],
)
def test_benchmark_files_give_the_pixels_of_their_scenes(file, scene, shared, tmp_path):
    path = tmp_path / "cube.mat"
    path.write_bytes((shared / "formats" / "matlab" / f"{file}.mat").read_bytes())
    expected = gdal.Open(str(shared / "scenes" / f"{scene}.tif")).ReadAsArray()
    np.testing.assert_array_equal(imported(path).dataset.ReadAsArray(), expected)


@pytest.mark.parametrize("write", [write_matlab, write_matlab_73])
@pytest.mark.parametrize("text", [b"MATLAB 7.0 MAT-file", b"MATLAB 7.3 MAT-file", b"Other program"])
def test_the_version_field_tells_a_matlab_file_and_not_its_text(write, text, tmp_path):
    path = write(tmp_path / "cube.mat", {"cube": CUBE}).rename(tmp_path / "cube.data")
    path.write_bytes(text.ljust(116) + path.read_bytes()[116:])
    found = imported(path, band_axis=2).dataset.ReadAsArray()
    np.testing.assert_array_equal(found, np.moveaxis(CUBE, 2, 0))


def test_an_early_hdf5_file_from_matlab_itself(tmp_path):
    file = Path(matlab.__file__).parent / "tests" / "data" / "testhdf5_7.4_GLNX86.mat"
    assert file.read_bytes().startswith(b"MATLAB 7.0 MAT-file")
    (variable,) = open_archive(str(shutil.copy(file, tmp_path)), Progress()).variables
    np.testing.assert_allclose(variable.whole(), [np.arange(9) * np.pi / 4])


@pytest.mark.parametrize("write", [write_matlab, write_matlab_73, write_hdf5])
@pytest.mark.parametrize("axis", [0, 1, 2])
def test_a_wavelength_vector_tells_the_band_axis(write, axis, tmp_path):
    arrays = {"data": np.moveaxis(CUBE, 2, axis), "labels": CUBE[:, :, 0], "wl": WAVELENGTHS}
    result = imported(write(tmp_path / "a cübe.mat", arrays))
    np.testing.assert_array_equal(result.pixels, CUBE)
    assert result.items("wavelength") == ["418.24", "550", "660", "860", "1650"]
    assert result.items("wavelength_units") == ["Nanometers"] * 5
    assert not result.journal.warnings


@pytest.mark.parametrize("write", [write_matlab, write_matlab_73])
@pytest.mark.parametrize("bands_first", [True, False])
def test_pixel_lists_are_in_column_order(write, bands_first, tmp_path):
    spectra = CUBE.reshape(-1, 5, order="F")
    arrays = {
        "Y": spectra.T if bands_first else spectra,
        "M": np.ones((5, 3)),
        "nRow": 9,
        "nCol": 11,
    }
    np.testing.assert_array_equal(imported(write(tmp_path / "a.mat", arrays)).pixels, CUBE)


@pytest.mark.parametrize("layout", ["first", "last", "list", "south up"])
def test_cubes_of_many_blocks_are_complete(layout, tmp_path, monkeypatch):
    monkeypatch.setattr(cube_module, "BLOCK_VALUES", 40_000)
    cube = np.random.default_rng(0).integers(0, 255, (300, 270, 3), np.uint8)
    arrays = {
        "first": {"a": np.moveaxis(cube, 2, 0)},
        "last": {"a": cube},
        "list": {"a": cube.reshape(-1, 3, order="F"), "nRow": 300, "nCol": 270},
        "south up": {"a": cube[::-1], "y": np.arange(300) * 10, "x": np.arange(270) * 10},
    }[layout]
    path = write_hdf5(tmp_path / "a.h5", {**arrays, "wavelength": WAVELENGTHS[:3]})
    np.testing.assert_array_equal(imported(path).pixels, cube)


@pytest.mark.parametrize("dtype", ["?", "i1", "u1", ">i2", "u4", "i8", "u8", "f2", ">f4", "f8"])
@pytest.mark.parametrize("order", "CF")
def test_every_real_type_keeps_its_values(dtype, order, tmp_path):
    values = (CUBE % 100 - 50 * ("u" not in dtype)).astype(dtype, order)
    result = imported(write_numpy(tmp_path / "a.npy", values), band_axis=2)
    np.testing.assert_array_equal(result.pixels, values)
    assert result.pixels.dtype not in (np.int64, np.uint64)


def test_a_label_array_is_one_band(tmp_path):
    result = imported(write_numpy(tmp_path / "a.npy", CUBE[:, :, 0]))
    np.testing.assert_array_equal(result.pixels, CUBE[:, :, :1])
    assert result.dataset.GetGeoTransform(can_return_null=True) is None


def test_an_unclear_band_axis_lists_the_choices(tmp_path):
    path = write_numpy(tmp_path / "a.npy", np.moveaxis(CUBE, 2, 0))
    with pytest.raises(
        S2DLError, match=r"BAND_AXIS.*0 \(first axis: 5 bands\).*2 \(third axis: 11"
    ):
        imported(path)
    np.testing.assert_array_equal(imported(path, band_axis=0).pixels, CUBE)


def test_a_band_axis_taken_by_custom_is_a_warning(tmp_path):
    square = imported(write_numpy(tmp_path / "a.npy", np.moveaxis(CUBE[:, :9], 2, 0)))
    np.testing.assert_array_equal(square.pixels, CUBE[:, :9])
    assert "square" in square.journal.warnings[0]
    assert "MATLAB" in imported(write_matlab(tmp_path / "b.mat", {"a": CUBE})).journal.warnings[0]
    with pytest.raises(S2DLError, match="BAND_AXIS"):
        imported(write_matlab(tmp_path / "c.mat", {"a": np.ones((3, 40, 50))}))


def test_several_images_are_listed_and_can_be_named(tmp_path):
    path = write_matlab(tmp_path / "a.mat", {"raw": CUBE + 1, "scene": {"clean": CUBE}})
    with pytest.raises(S2DLError, match=r"VARIABLE.*“raw” .9 × 11 × 5.*“scene/clean”"):
        imported(path)
    with pytest.raises(S2DLError, match=r"no image called “dirty”.*“raw”"):
        imported(path, "dirty")
    for name in ("clean", "/scene/clean", "scene.clean"):
        np.testing.assert_array_equal(imported(path, name).pixels, CUBE)


class Pickled:
    def __init__(self, folder):
        self.folder = folder

    def __reduce__(self):
        return os.mkdir, (str(self.folder),)


def test_pickles_are_never_loaded(tmp_path):
    path = write_numpy(tmp_path / "a.npy", np.array([[Pickled(tmp_path / "ran")] * 2] * 2))
    with pytest.raises(S2DLError, match="pickled"):
        imported(path)
    assert not (tmp_path / "ran").exists()


@pytest.mark.parametrize("write", [write_matlab, write_hdf5])
@pytest.mark.parametrize(
    "values, message",
    [(CUBE * 1j, "complex"), (np.arange(9), "no array"), (np.ones((2, 3, 4, 5)), "2 × 3 × 4 × 5")],
)
def test_arrays_that_are_no_image_are_refused(write, values, message, tmp_path):
    with pytest.raises(S2DLError, match=message):
        imported(write(tmp_path / "a.mat", {"a": values}), band_axis=2)


@pytest.mark.parametrize("kept", [0, 0.02, 0.3, 0.9])
@pytest.mark.parametrize("kind", ["npy", "mat", "h5", "nc"])
def test_truncated_files_are_refused(kind, kept, tmp_path):
    cube, path = np.tile(CUBE, (4, 4, 1)), tmp_path / f"a.{kind}"
    if kind == "nc":
        write_netcdf(path, {"a": ("y x band", cube, {})})
    elif kind == "npy":
        write_numpy(path, cube)
    else:
        {"mat": write_matlab, "h5": write_hdf5}[kind](path, {"a": cube})
    path.write_bytes(path.read_bytes()[: int(kept * path.stat().st_size)])
    with pytest.raises(S2DLError, match="get it again"):
        imported(path, band_axis=2)


def test_a_truncated_classic_netcdf_is_refused(tmp_path):
    path = write_netcdf(tmp_path / "a.nc", {"a": ("y x band", CUBE, {})}, version="NC")
    np.testing.assert_array_equal(imported(path).pixels, CUBE)
    path.write_bytes(path.read_bytes()[:-500])
    with pytest.raises(S2DLError, match="get it again"):
        imported(path)
