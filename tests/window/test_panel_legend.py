"""The panel's list of classes, in the real QGIS window."""

from pathlib import Path

import numpy as np
import pytest

from support.desktop import run_in_window
from support.landscapes import five_fields
from support.rasters import legend_of, read_raster, write_raster

CUBE, TRUTH = five_fields()
LEGEND = (
    "Code;Name;Colour\n112;Urban fabric;#ff0000\n211;Arable land;#ffffa8\n"
    "311;Broad-leaved forest;#80ff00\n512;Lakes;#80f2e6\n523;Sea;\n"
)


@pytest.fixture(scope="module")
def seen(package, tmp_path_factory):
    folder = tmp_path_factory.mktemp("legend")
    write_raster(folder / "image.tif", CUBE)
    write_raster(folder / "truth.tif", TRUTH.astype(np.uint8))
    (folder / "legend.csv").write_text(LEGEND)
    script = Path(__file__).with_name("panel_legend.py")
    return run_in_window(tmp_path_factory.mktemp("qgis"), script, package=package, folder=folder)


def test_a_legend_is_loaded_and_reordered_and_completes_names(seen):
    assert [code for code, _ in seen["loaded"]] == [512, 112, 211, 311, 523]
    assert seen["completed"].lower() == "broad-leaved forest"
    assert seen["sources"] == ["From a file…", "From the layer “image_map”"]


def test_a_class_is_edited_where_it_is_shown(seen):
    assert "512 is the code of “Lakes”" in seen["refused"]
    assert [seen["listed"][0], seen["listed"][-1]] == [[512, "Water bodies"], [131, "Mines"]]
    assert seen["answers"] == 5


def test_the_saved_map_has_the_lists_codes_names_and_colours(seen):
    path = Path(seen["folder"], "map.tif")
    assert legend_of(path) == {
        112: ("Urban fabric", (255, 0, 0)),
        131: ("Mines", (166, 0, 204)),
        211: ("Arable land", (255, 255, 168)),
        311: ("Broad-leaved forest", (128, 255, 0)),
        512: ("Water bodies", (128, 242, 230)),
    }
    assert np.mean(read_raster(path) == np.array([0, 311, 512, 112, 211, 131])[TRUTH]) > 0.99
