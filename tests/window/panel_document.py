"""An analyst who undoes, saves twice, moves the work, and brings a product and their own data."""

import json
import shutil
from pathlib import Path

from osgeo import gdal
from qgis.core import QgsProcessingUtils, QgsProject
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtWidgets import QMessageBox
from qgis.utils import iface

from support import window
from support.analyst import Analyst

CONTROL = Qt.KeyboardModifier.ControlModifier


def main(package, folder):
    folder, seen = Path(folder), {}
    window.install_from_zip(package)
    user = Analyst(folder / "truth.tif", json.loads((folder / "names.json").read_text()))
    temporary = shutil.copy(
        folder / "image.tif", QgsProcessingUtils.generateTempFilename("out.tif")
    )
    user.add_image(temporary).setName("June")
    user.cluster_and_name()
    seen["kept"] = _keep(user, folder)
    seen["undo"] = _undo(user)
    seen["check"] = _check(user)
    seen["saves"] = _save_twice(user)
    seen["changed"] = _change_the_image(user, folder)
    seen["moved"] = _move(user, folder)
    seen["own"] = _bring_your_own(user, folder)
    seen["product"] = _product(user, folder)
    seen["banners"] = [each.text() for each in iface.messageBar().items()]
    return seen


def _keep(user, folder):
    notice, names = user.dock.tabs.notice, user.work.state.names
    words = notice.words.text()
    (folder / "here").mkdir()
    user.in_dialog(lambda: user.click(notice.action), user.choosing(folder / "here"))
    user.settle()
    layers = [each.source() for each in QgsProject.instance().mapLayersByName("June")]
    return [words, layers, user.work.state.names == names, user.dock.tabs.notice.isVisible()]


def _undo(user):
    def merge(dialog):
        dialog.name.setText(user.work.state.classes[1].name)
        dialog.accept()

    user.click_tab("Name")
    user.click_pixel(10, 10)
    user.type("spruce")
    user.press("z", CONTROL)
    seen = {"name": user.page.field.text()}
    user.click_tab("Refine")
    user.answer()
    before, rows = user.work.state, user.page.box.rows
    rows.setCurrentItem(rows.topLevelItem(0))
    user.in_dialog(lambda: user.press("F2"), merge)
    seen["tip"], merged = user.dock.undo.toolTip(), user.work.state
    user.press("z", CONTROL)
    seen["undone"] = user.work.state == before
    user.canvas.setFocus()
    user.press("y", CONTROL)
    seen["redone"] = user.work.state == merged
    user.click_tab("Name")
    seen["hint"] = user.page._hint.text()
    user.click(user.dock.undo)
    seen["page"] = [user.page.TITLE, user.work.state == before]
    return seen


def _check(user):
    user.click_tab("Check")
    user.settle()
    user.click(user.page.draw)
    user.press(" ")
    page = user.page.TITLE
    user.settle()
    for _ in range(10):
        user.answer()
    return page


def _save_twice(user):
    def saved_layers():
        layers = QgsProject.instance().mapLayers().values()
        return {each.id(): each for each in layers if each.source().endswith("map.tif")}

    def save(button):
        user.settle()
        user.click(button)
        user.settle()

    user.click_tab("Save")
    save(user.page.save)
    first = list(saved_layers())
    user.click_tab("Name")
    user.click_pixel(10, 10)
    user.type("spruce")
    user.click_tab("Save")
    save(user.page.save)
    (layer,) = saved_layers().values()
    seen = {"same": [layer.id()] == first, "legend": [e.label for e in layer.renderer().classes()]}
    seen["color"] = user.color_at(10, 10) == list(user.work.state.color("spruce"))
    save(user.page.copy)
    return {
        **seen,
        "folders": [Path(each.source()).parent.name for each in saved_layers().values()],
    }


def _change_the_image(user, folder):
    path = user.work.state.image.source
    dataset = gdal.Open(path, gdal.GA_Update)
    dataset.GetRasterBand(1).WriteArray(user.truth[:5, :5])
    del dataset
    window.wait_until(user.dock.tabs.notice.isVisible)
    said = []
    for page in user.dock.tabs.pages:
        user.click_tab(page.TITLE)
        user.settle()
        said.append(user.dock.tabs.notice.isVisible() and user.dock.tabs.notice.words.text())
    shutil.copy(folder / "image.tif", path)
    window.wait_until(lambda: not user.dock.tabs.notice.isVisible())
    user.settle()
    return said


def _move(user, folder):
    """The image is far from the folder and has another name, and the first guess is wrong."""
    before, asked, stored = user.work.state, [], user.work.store.folder
    iface.newProject(False)
    shutil.rmtree(stored)
    (folder / "far").mkdir()
    saved = shutil.move(folder / "here" / "June_map", folder / "far" / "copy")
    shutil.rmtree(folder / "here")

    def refuse(box):
        asked.append(box.text())
        box.button(QMessageBox.StandardButton.No).click()

    acts = map(user.choosing, (saved, folder / "other.tif"))
    opening = user.dock.opening.menu().actions()[1].trigger
    user.in_dialog(opening, *acts, refuse, user.choosing(folder / "image.tif"))
    window.wait_until(lambda: user.dock.tabs)
    user.settle()
    after, is_quiet = user.work.state, not user.dock.tabs.notice.isVisible()
    user.click_tab("Refine")
    user.answer()
    user.click_tab("Save")
    user.settle()
    user.click(user.page.save)
    user.settle()
    parts = ("names", "answers", "checks", "points", "classes")
    return {
        "asked": asked,
        "whole": [getattr(after, part) == getattr(before, part) for part in parts],
        "quiet": is_quiet,
        "folder": str(user.page.saved),
    }


def _bring_your_own(user, folder):
    iface.newProject(False)
    user.add_image(folder / "later.tif")
    window.wait_until(lambda: user.dock.tabs)
    user.add_image(folder / "far" / "copy" / "map.tif")
    iface.addVectorLayer(str(folder / "plots.gpkg"), "plots", "ogr")
    user.page.own.menu().aboutToShow.emit()
    user.page.own.menu().actions()[0].trigger()
    user.settle()
    seen = {"classes": sorted(each.name for each in user.work.state.classes)}
    user.click_tab("Check")
    user.settle()
    user.in_dialog(lambda: user.click(user.page.own), lambda dialog: dialog.accept())
    user.settle()
    seen["overall"] = user.page.table.overall.text()
    user.click_tab("Refine")
    user.settle()
    user.in_dialog(lambda: user.click(user.page.own), lambda dialog: dialog.accept())
    seen["answers"] = len(user.work.state.taught)
    user.click_tab("Name")
    user.settle()
    user.click_pixel(10, 30)
    user.click(user.page.inside)
    user.settle()
    return {**seen, "inside": [user.work.state.fixed, user.page.count.slider.minimum()]}


def _product(user, folder):
    opening = user.dock.opening.menu().actions()[0].trigger
    user.in_dialog(opening, user.choosing(folder / "product.zip"))
    user.settle()
    return [user.work.state.image.source, user.dock.tabs.notice.isVisible(), user.page.TITLE]
