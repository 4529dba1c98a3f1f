"""From an image to a saved map, run inside QGIS. It notes what happens, for test_panel.py."""

import json
import shutil
import sys
from pathlib import Path

from qgis.core import QgsProject
from qgis.PyQt.QtCore import Qt, QTimer
from qgis.PyQt.QtWidgets import QApplication, QScrollArea
from qgis.utils import iface

from support import window
from support.analyst import Analyst

# Pixels inside a field of the first class, and of the second.
FIRST, SECOND = (10, 10), (10, 30)


def main(package, folder):
    folder, seen = Path(folder), {}
    window.install_from_zip(package)
    user = Analyst(folder / "truth.tif", json.loads((folder / "names.json").read_text()))
    user.add_image(folder / "image.tif")
    seen["before_opening"] = [name for name in sys.modules if name.startswith("s2dl.panel")]
    seen["menu"] = [action.text() for action in iface.rasterMenu().actions()]
    seen["shortest"] = _shortest_way(user)
    seen["fits"] = [_fits(user, step) for step in range(6)]
    seen["slider"] = _slider(user)
    seen["naming"] = _naming(user)
    seen["refining"] = _refining(user)
    seen["checking"] = _checking(user, folder)
    user.click_tab("Refine")
    user.answer()
    seen["stored"] = repr(user.work.state)
    return seen


def _shortest_way(user):
    user.cluster_and_name()
    user.click(user.page.next)
    keys = user.keys
    for _ in range(50):
        user.answer()
    keys = user.keys - keys
    user.click_tab("Save")
    user.click(user.page.save)
    user.settle()
    top = QgsProject.instance().layerTreeRoot().findLayers()[0].layer()
    return {
        "clicks": user.clicks,
        "keys": keys,
        "answers": len(user.work.state.given),
        "folder": str(shutil.copytree(user.page.saved, user.page.saved.with_name("first"))),
        "legend": [each.label for each in top.renderer().classes()],
    }


def _fits(user, step):
    user.press(str(step + 1), Qt.KeyboardModifier.AltModifier)
    user.settle()
    area = user.dock.findChild(QScrollArea)
    scrolls = area.verticalScrollBar().maximum() + area.horizontalScrollBar().maximum()
    is_focused = user.page.isAncestorOf(QApplication.focusWidget())
    return [user.page.TITLE, scrolls, is_focused, user.dock.width(), user.main.height()]


def _slider(user):
    user.click_tab("Cluster")
    names, apart = user.work.state.names, []
    for key in ("Home", "PageUp"):
        user.press(key)
        apart.append(user.color_at(*FIRST) != user.color_at(*SECOND))
    return {"apart": apart, "names_stay": names == user.work.state.names}


def _naming(user):
    user.click_tab("Name")
    page, seen = user.page, {}
    user.click_pixel(*SECOND)
    seen["clicked"] = page.field.text()
    seen["highlighted"] = [user.color_at(*SECOND), user.color_at(*FIRST)]
    user.click(user.dock.tabs.shown)
    seen["plain"] = [user.color_at(*SECOND), user.color_at(*FIRST)]
    user.click(user.dock.tabs.shown)
    seen["spectra"] = page.rows.topLevelItem(0).data(2, Qt.ItemDataRole.UserRole).size()

    user.click_pixel(*SECOND)
    before = len(user.work.clusters)
    user.click(page.split)
    seen["split"] = len(user.work.clusters) - before
    leaf = page.chosen.leaves[0]
    for letter in "oops":
        user.press(letter)
    user.click_row(page.rows, 0 if page.chosen.number > 1 else 1)
    seen["without_enter"] = user.work.state.names[leaf]
    user.click_row(page.rows, next(e.number - 1 for e in user.work.clusters if leaf in e.leaves))
    user.type(seen["clicked"][:2].upper())
    seen["completed"] = user.work.state.names[leaf]
    seen["classes"] = len(user.work.state.classes)
    seen["after_looking"] = [_typed_after(user, look) for look in (_recolor, _toggle, _pan)]
    return seen


def _typed_after(user, look):
    """Whether a name that is typed after a look at the image reaches the chosen cluster."""
    user.click_pixel(*SECOND)
    leaf, name = user.page.chosen.leaves[0], user.page.field.text()
    look(user)
    user.type("spruce")
    has_arrived = user.work.state.names[leaf] == "spruce"
    user.click_pixel(*SECOND)
    user.type(name)
    return has_arrived


def _recolor(user):
    colors = user.dock.tabs.colors
    QTimer.singleShot(100, colors.menu().close)
    user.click(colors)


def _toggle(user):
    for _ in range(2):
        user.click(user.dock.tabs.shown)


def _pan(user):
    user.canvas.setFocus()


def _refining(user):
    user.click_tab("Refine")
    page, seen = user.page, {}
    window.wait_until(lambda: page.place)
    first, given = page.place, len(user.work.state.given)
    centre = user.canvas.center()
    seen["centred"] = abs(centre.x() - first[0]) + abs(centre.y() - first[1]) < 1e-3
    user.answer("")
    seen["skipped"] = [page.place != first, len(user.work.state.given) - given]
    user.press("Backspace")
    seen["undone"] = page.place == first

    right = user.names[user.truth[user.marked_pixel()]]
    user.answer(next(name for name in user.names[1:] if name != right))
    user.settle()
    user.click(page.revisit)
    seen["doubted"] = [page.place == first, right in page.box.prompt.text()]
    user.answer()
    user.settle()
    seen["revisited"] = [user.work.state.given[first] == right, page.revisit.isVisible()]

    user.click(page.whole)
    user.dock.tabs.opacity.setValue(100)
    seen["before_click"] = user.color_at(*FIRST) == list(user.work.state.color(user.names[1]))
    user.click_pixel(*FIRST)
    seen["clicked"] = user.marked_pixel()
    user.answer("quarry")
    seen["corrected"] = [user.color_at(*FIRST), user.work.state.color("quarry")]
    user.press("Backspace")
    user.press(" ")
    seen["classes"] = len(user.work.state.classes)
    _toggle(user)
    asked = page.place
    user.press(" ")
    seen["after_looking"] = page.place != asked
    user.click_tab("Name")
    seen["back_in_name"] = user.dock.view.visible(user.work.grid).shape == user.truth.shape
    return seen


def _checking(user, folder):
    user.click_tab("Check")
    page, before = user.page, user.work.state
    user.click(page.draw)
    user.settle()
    seen = {"layers": [each.name() for each in user.canvas.layers()]}
    keys = user.keys
    for number in range(100):
        user.answer("ice" if number == 0 else None)
        if number == 12:
            user.click(page.results)
            user.settle()
            seen["notes"] = [page.table.note.text()]
            user.click(page.results)
    seen["keys"] = user.keys - keys
    user.settle()
    seen["notes"].append(page.table.note.text())
    rows = page.table.rows
    seen["overall"] = page.table.overall.text()
    seen["areas"] = {
        rows.topLevelItem(at).text(0): rows.topLevelItem(at).text(1)
        for at in range(rows.topLevelItemCount())
    }
    seen["answers_stay"] = before.answers == user.work.state.answers
    user.click(page.next)
    user.click(user.page.save)
    user.settle()
    seen["with_and_without_map"] = []
    for _ in range(2):
        user.click(user.dock.tabs.shown)
        user.settle()
        seen["with_and_without_map"].insert(0, len(user.canvas.layers()))
    seen["folder"] = str(shutil.move(user.page.saved, folder / "moved"))
    return seen
