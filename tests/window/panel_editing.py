"""An analyst who looks closely, corrects answers and edits the map. For test_panel_editing.py."""

import json
from pathlib import Path

from qgis.core import QgsProject
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtTest import QTest
from qgis.utils import iface

from support import window
from support.analyst import Analyst

CONTROL = Qt.KeyboardModifier.ControlModifier


def main(package, folder):
    folder, seen = Path(folder), {}
    window.install_from_zip(package)
    user = Analyst(folder / "truth.tif", json.loads((folder / "names.json").read_text()))
    photo = user.add_image(folder / "photo.tif")
    QgsProject.instance().layerTreeRoot().findLayer(photo).setItemVisibilityChecked(False)
    image = user.add_image(folder / "image.tif")
    seen["opening"] = _open(user, image)
    # A newer QGIS lays a banner about its fonts over the top of the map, which would take clicks.
    iface.messageBar().clearWidgets()
    seen["outline"] = _outline(user)
    seen["evidence"] = _evidence(user, photo)
    seen["answers"] = _answers(user)
    seen["edits"] = _edits(user)
    seen["check"] = _check(user)
    user.click_tab("Save")
    user.click(user.page.save)
    user.settle()
    seen["folder"] = str(user.page.saved)
    user.click_tab("Check")
    seen["offered"] = _offered(user)
    seen["restyled"] = _restyle(user, image)
    user.dock.close()
    seen["strip_stays"] = user.dock.strip.isVisible()
    return seen


def _open(user, image):
    user.open_panel()
    user.settle()
    menu = user.dock.tabs.colors.menu()
    menu.aboutToShow.emit()
    return {"bands": image.renderer().usesBands(), "menu": [e.text() for e in menu.actions()]}


def _outline(user):
    user.click(user.page.run)
    user.settle()
    user.click(user.page.next)
    for _ in user.work.clusters:
        user.name_cluster()
    user.click_pixel(30, 30)
    user.click(user.dock.tabs.shown)
    plain = user.color_at(30, 30)
    user.click(user.dock.tabs.shown)
    filled = user.color_at(30, 30)
    user.click(user.page.outline)
    seen = {"hides": [filled != plain, user.color_at(30, 30) != plain]}
    seen["border"] = _is_yellow_near(user, 30, 19.5), _is_yellow_near(user, 50, 59.5)
    user.click_pixel(50, 50)
    seen["next"] = _is_yellow_near(user, 30, 19.5), _is_yellow_near(user, 50, 59.5)
    return seen


def _is_yellow_near(user, row, column):
    colors = (user.color_at(row, column + shift / 5) for shift in range(-3, 4))
    return any(red > 190 and green > 170 and blue < 90 for red, green, blue in colors)


def _middle(view):
    return list(view.grab().toImage().pixelColor(view.rect().center()).getRgb()[:3])


def _offered(user):
    choice = user.dock.strip.choices[2]
    return [choice.itemText(at) for at in range(choice.count())]


def _spectra(user):
    spectra = user.dock.strip.plot.spectra
    return spectra.pixel.tolist(), {name: mean.tolist() for name, _, mean in spectra.classes}


def _evidence(user, photo):
    user.click_tab("Refine")
    window.wait_until(lambda: user.page.place)
    user.settle()
    strip, seen = user.dock.strip, {"pixel": user.marked_pixel(), "fits": user.fit()}
    seen["spectrum"], seen["classes"] = _spectra(user)
    seen["titles"] = [each.currentText() for each in strip.choices]
    seen["sides"] = [min(each.width(), each.height()) for each in strip.views]
    middle = strip.overview.pixel.boundingRect().center()
    seen["is_located"] = abs(middle.x() - user.page.place[0]) + abs(middle.y() - user.page.place[1])
    choice = strip.choices[2]
    choice.setCurrentIndex(choice.findData(photo.id()))
    choice.activated.emit(choice.currentIndex())
    seen["views"] = []
    for _ in range(5):
        user.settle()
        seen["views"].append([user.marked_pixel(), *map(_middle, strip.views)])
        user.answer()
    return seen


def _answers(user):
    page, seen = user.page, {}
    user.click(page.whole)
    user.dock.tabs.opacity.setValue(5)
    user.settle()
    user.click_pixel(10, 10)
    user.answer("quarry")
    user.settle()
    seen["told"], seen["flashed"] = page.summary.text(), user.dock.view.marks.is_flashing
    seen["changed"] = sum(int(mask.sum()) for mask in user.work.effect.masks.values())
    seen["dot"] = [user.color_at(10, 10, with_dots=True), user.work.state.color("quarry")]
    place = user.work.state.answers[-1].place

    user.click(page.marks.toggle)
    rows = page.marks.rows
    seen["listed"] = [rows.topLevelItem(at).text(1) for at in range(rows.topLevelItemCount())]
    user.click_row(rows, 5)
    user.settle()
    seen["visited"] = [user.marked_pixel(), abs(user.canvas.center().x() - place[0]) < 1e-3]
    seen["fits"] = user.fit()
    user.answer_with("water")
    seen["steps"] = [user.work.state.given.get(place)]
    page.marks.change.menu().aboutToShow.emit()
    next(each for each in page.marks.change.menu().actions() if each.text() == "crop").trigger()
    seen["steps"].append(user.work.state.given.get(place))
    user.press("Delete")
    seen["steps"].append(user.work.state.given.get(place))
    user.press("z", CONTROL)
    seen["steps"].append(user.work.state.given.get(place))
    user.click_row(rows, 5)
    user.click(page.marks.delete)
    seen["left"] = len(user.work.state.given)
    return seen


def _class_at(user, *pixels):
    names = {each.color: each.name for each in user.work.state.classes}
    return [names.get(tuple(user.color_at(*pixel))) for pixel in pixels]


def _edits(user):
    user.click(user.page.next)
    page, seen = user.page, {"strip": user.dock.strip.isVisible()}
    patch, polygon, brush = page.tools.values()
    user.dock.tabs.opacity.setValue(100)
    user.zoom_to(0, 0, 120, 140)
    user.click_pixel(10, 10)
    seen["without_class"] = user.message

    user.answer_with("pit")
    user.click_pixel(10, 10)
    seen["patch"] = _class_at(user, (2, 2), (17, 17), (10, 110))
    user.click(polygon)
    user.answer_with("water")
    user.click_pixel(5, 70)
    user.press("Escape")
    for corner in ((39.5, 9.5), (39.5, 49.5), (5, 5)):
        user.click_pixel(*corner)
    user.press("Backspace")
    user.outline((49.5, 49.5), (49.5, 9.5))
    seen["polygon"] = _class_at(user, (45, 15), (45, 45), (55, 15))

    user.click(brush)
    user.answer_with("road")
    user.press("-")
    user.drag((90, 10), (90, 60), (90, 130))
    user.press("+")
    page.size.setValue(31)
    user.click(page.edges)
    user.settle()
    user.answer_with("pit")
    user.drag((108, 70), (112, 70))
    seen["brush"] = _class_at(user, (90, 30), (94, 30), (110, 63), (110, 58), (97, 70))

    user.click(patch)
    before = user.canvas.center()
    user.drag((60, 60), (60, 65), (60, 70))
    seen["panned"] = [user.canvas.center() != before, len(user.work.state.edits)]
    user.zoom_to(0, 0, 120, 140)
    user.press("z", CONTROL)
    seen["undone"] = _class_at(user, (110, 63))
    user.press("y", CONTROL)
    user.click(polygon)
    user.click_pixel(5, 125)
    user.click_pixel(5, 135)
    viewport = user.canvas.viewport()
    at = viewport.mapTo(user.main, user.on_screen(15, 130))
    QTest.mouseDClick(user.main.windowHandle(), Qt.MouseButton.LeftButton, pos=at)
    seen["double_click"] = [_class_at(user, (8, 130)), len(user.dock.view.tool.points)]
    user.click(page.marks.toggle)
    rows = page.marks.rows
    seen["listed"] = [[rows.topLevelItem(at).text(n) for n in (1, 2)] for at in range(2)]
    seen["fits"] = user.fit()
    user.click_row(rows, 4)
    user.press("Delete")
    seen["count"] = len(user.work.state.edits)
    return seen


def _check(user):
    user.click(user.page.next)
    page, seen = user.page, {"curves": []}
    user.click(page.draw)
    for _ in range(3):
        user.settle()
        seen["curves"].append(_spectra(user)[1])
        user.answer()
    user.settle()
    seen["layers"] = [each.name() for each in user.canvas.layers()]
    seen["changes"] = user.dock.strip.overview.changes is not None
    user.click(page.marks.toggle)
    user.click_row(page.marks.rows, 0)
    first, pixel = page.place, user.marked_pixel()
    seen["fits"] = user.fit()
    user.answer_with("road")
    seen["again"] = [user.work.state.checks[-1].place == first, page.box.prompt.text()]

    user.click_tab("Edit")
    user.zoom_to(0, 0, 120, 140)
    user.click(list(user.page.tools.values())[2])
    user.click(user.page.edges)
    user.page.size.setValue(1)
    user.answer_with("road")
    user.click_pixel(*pixel)
    seen["warned"], seen["pixel"] = user.message, pixel
    user.click_tab("Check")
    user.click(page.results)
    user.settle()
    seen["hint"] = page.hint.isVisible() and page.hint.text()
    return seen


def _restyle(user, image):
    """The stretch follows the view, until the user sets one of their own."""

    def white_in(*window):
        user.zoom_to(*window)
        return image.renderer().redContrastEnhancement().maximumValue()

    iface.setActiveLayer(image)
    user.click_tab("Cluster")
    following = white_in(2, 2, 8, 8), white_in(2, 42, 8, 48)
    image.renderer().redContrastEnhancement().setMaximumValue(1234)
    return [following[0] != following[1], white_in(2, 2, 8, 8)]
