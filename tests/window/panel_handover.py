"""An analyst who checks a map and hands it over. For test_panel_handover.py."""

import json
from pathlib import Path

from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtTest import QTest
from qgis.utils import iface

from support import window
from support.analyst import Analyst


def main(package, folder):
    folder, seen = Path(folder), {}
    window.install_from_zip(package)
    user = Analyst(folder / "truth.tif", json.loads((folder / "names.json").read_text()))
    iface.addVectorLayer(str(folder / "districts.gpkg"), "districts", "ogr")
    user.add_image(folder / "image.tif")
    user.cluster_and_name()
    user.click_tab("Check")
    user.tick(user.page.excluded, "water")
    user.page.count.setValue(40)
    user.click(user.page.draw)
    seen["asked"] = _answer_all(user)
    seen["first"] = _results(user)

    def plan(dialog):
        dialog.wanted.setValue(0.7 * dialog.plan.present)
        seen["plan"] = dialog.answer.text()
        user.click(dialog.draw)

    user.in_dialog(lambda: user.click(user.page.precision), plan)
    seen["more"] = _answer_all(user)
    seen["second"] = _results(user)
    seen.update(_save(user))
    return seen


def _answer_all(user):
    """Returns the true class at each point."""
    user.settle()
    asked = []
    while user.page.place:
        asked.append(user.names[user.truth[user.marked_pixel()]])
        user.answer()
    user.settle()
    return asked


def _results(user):
    table = user.page.table
    rows = (table.rows.topLevelItem(at) for at in range(table.rows.topLevelItemCount()))
    return {
        "overall": table.overall.text(),
        "note": table.note.text(),
        "areas": {row.text(0): row.text(1) for row in rows},
        "fit": user.fit(),
    }


def _save(user):
    user.click(user.page.next)
    user.settle()
    page = user.page
    QTest.keyClick(page.zones, Qt.Key.Key_Down)
    QTest.keyClick(page.zone_field, Qt.Key.Key_End)
    user.click(page.save)
    user.settle()
    fit = user.fit()
    for _ in range(2):
        user.click(page.print_layout)
        window.wait_until(iface.openLayoutDesigners)
    layouts = [each.layout().itemById("verdict").text() for each in iface.openLayoutDesigners()]
    for each in iface.openLayoutDesigners():
        each.close()
    return {"folder": str(page.saved), "fit": fit, "layouts": layouts}
