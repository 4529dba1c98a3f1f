"""Follows the tutorial and takes its pictures. This runs inside QGIS, from scripts/screenshots."""

import shutil
from pathlib import Path

import numpy as np
from osgeo import gdal
from qgis.PyQt.QtWidgets import QToolBar
from qgis.utils import iface
from scipy.spatial import cKDTree

from support import window
from support.analyst import Analyst

NAMES = ["Cleared", "Dry bed", "Forest", "Water"]
ANSWERS = 50
# The top, left, bottom and right of a view, and the corners of a small cloud in it.
CLOUDS = 70, 170, 140, 240
CLOUD = (99, 200), (98, 210), (108, 213), (114, 208), (112, 199)


def main(package: str, scene: str, folder: str) -> None:
    image, truth = Path(folder, "amazon.tif"), Path(folder, "truth.tif")
    shutil.copyfile(scene, image)
    label_all_pixels(Path(scene), truth)
    window.install_from_zip(package)
    user = Analyst(truth, NAMES)

    def save(name: str, widget=user.main) -> None:
        user.settle()
        iface.messageBar().clearWidgets()
        window.pause(1)
        widget.grab().save(str(Path(folder, "images", f"{name}.png")))

    user.add_image(image)
    user.open_panel()
    for clutter in (*user.main.findChildren(QToolBar), user.main.statusBar()):
        clutter.hide()
    user.main.resize(1200, 620)
    window.pause(1)
    iface.zoomFull()
    user.click(user.page.run)
    save("panel-cluster")

    user.click(user.page.next)
    user.settle()
    for number, _ in enumerate(user.work.clusters):
        if number == 4:
            save("panel-name")
        user.name_cluster()
    save("panel-named")

    user.click(user.page.next)
    for number in range(ANSWERS):
        if number == 12:
            save("panel-refine")
        user.answer()

    user.click(user.page.next)
    user.zoom_to(*CLOUDS)
    user.click(list(user.page.tools.values())[1])
    user.answer_with("Forest")
    user.outline(*CLOUD)
    user.click(user.page.marks.toggle)
    user.click_row(user.page.marks.rows, 0)
    save("panel-edit")

    user.click(user.page.next)
    user.click(user.page.draw)
    user.settle()
    for _ in user.work.state.points:
        user.answer()
    save("panel-check", user.dock)

    user.click(user.page.next)
    user.page.place.setFilePath(folder)
    user.click(user.page.save)
    user.settle()

    dialog = window.open_dialog("clustering", INPUT=str(image))
    dialog.resize(860, 620)
    save("dialog", dialog)


def label_all_pixels(scene: Path, path: Path) -> None:
    """In place of an analyst's eye: the class of the reference pixel with the nearest spectrum."""
    spectra = np.moveaxis(gdal.Open(str(scene)).ReadAsArray(), 0, 2)
    reference = gdal.Open(str(scene.with_name(f"{scene.stem}_gt.tif")))
    known = reference.ReadAsArray()
    nearest = cKDTree(spectra[known > 0]).query(spectra)[1]
    copy = gdal.GetDriverByName("GTiff").CreateCopy(str(path), reference)
    copy.GetRasterBand(1).WriteArray(known[known > 0][nearest])
    copy.FlushCache()
