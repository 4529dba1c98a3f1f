"""The one report of a saved map, its tables, and the sample behind them."""

import shlex
import shutil
from dataclasses import replace
from itertools import groupby

from qgis.core import QgsLayoutExporter, QgsProcessingFeedback, QgsProject

from s2dl.core.legend.classes import GivenClass
from s2dl.panel.canvas import layout as layouts
from s2dl.panel.canvas.saved import released, show_saved
from s2dl.panel.pages.options import copied
from s2dl.panel.work import checking
from s2dl.panel.work.image import pixels_at
from support.landscapes import five_fields
from support.pages import Page
from support.panel import NAMES, names_in
from support.runs import Feedback, features
from support.samples import box, sample_layer

TRUTH = five_fields(10)[1]


def draw(desk, count=100, **more):
    strata, points = checking.draw_points(desk.recipe(), count, QgsProcessingFeedback(), **more)
    desk.edit(replace(desk.state, strata=strata, points=points))


def true_at(desk, places):
    return NAMES[TRUTH[tuple(pixels_at(desk.work.grid, list(places)))]].tolist()


def answer(desk, count=None):
    state, done = desk.state, {each.place for each in desk.state.checks}
    left = [place for place in state.points if place not in done][:count]
    for place, name in zip(left, true_at(desk, left)):
        state = state.checked(place, name)
    desk.edit(state)


def report(folder):
    return Page((folder / "report.html").read_text("utf-8"))


def test_without_a_check_it_says_so_and_marks_the_areas_as_counted(desk, tmp_path):
    desk.edit(desk.state.answered(desk.place(3, 3), "forest"))
    desk.edit(replace(desk.state, excluded=("bare",), min_patch=4))
    desk.add_edit(desk.box(0, 0, 10, 10), "<b>pit</b>")
    saved = desk.save(tmp_path / "out").parent
    page, found = report(saved), names_in(saved / "map.tif")
    assert {each.name for each in saved.glob("*.[ch][st][vm]*")} == {
        "report.html",
        "counted_areas.csv",
    }
    assert page.rows[0][:4] == ["Class", "Pixels", "Counted area (ha)", "Share"]
    share = f"{100 * 100 / (found != 'bare').sum():.1f} %"
    assert page.rows[-1][:4] == ["<b>pit</b>", "100", "1.00", share]
    for words in (
        "Not checked",
        "its accuracy is unknown",
        f"Left out of all figures: “bare” ({(found == 'bare').sum() / 100:.2f} ha",
        "70 × 60 pixels of 10 m, in WGS 84 / UTM zone 33N",
        "corrected the map from 1 point",
        "under 4 pixels",
        "in 1 edit",
        "100 m",
    ):
        assert words in page.text
    assert "left out" not in page.text.partition("Counted areas")[0]
    assert [each["href"][:15] for each in page.all("image")] == ["data:image/png;"]


def test_with_a_check_it_leads_with_the_estimates_of_the_table(desk, tmp_path):
    desk.add_edit(desk.box(0, 0, 20, 20), "water")
    draw(desk)
    answer(desk, 90)
    row, column = pixels_at(desk.work.grid, [desk.state.points[0]])[:, 0]
    desk.add_edit(desk.box(row, column, row + 1, column + 1), "water")
    saved = desk.save(tmp_path / "out").parent
    page = report(saved)
    assert [each.name for each in saved.glob("*.csv")] == ["estimates.csv"]
    assert page.rows[0][:3] == ["Class", "Estimated area (ha)", "95 % interval"]
    for cells, row in zip(page.rows[1:], features(saved / "estimates.csv")):
        area, low, high = (float(row[f"area{end}_ha"]) for end in ("", "_low", "_high"))
        assert cells[:3] == [row["name"], f"{area:#.3g}", f"{low:#.3g} to {high:#.3g}"]
    assert page.text.index("edited over 1 validation point") < page.text.index("Quote the")
    assert "Of the random points, 10 got no answer" in page.text and "Fay and Kim" in page.text


def test_a_class_that_is_ticked_later_gives_its_points_to_the_others(desk):
    draw(desk)
    answer(desk, 30)
    answered = {each.place for each in desk.state.checks}
    desk.edit(replace(desk.state, excluded=("water",)))
    draw(desk)
    new = [place for place in desk.state.points if place not in answered]
    assert answered < set(desk.state.points) and "water" not in true_at(desk, new)
    answer(desk)
    desk.edit(desk.state.edited("water", GivenClass(None, "sea, deep")))
    feedback = Feedback()
    result = checking.estimate(desk.recipe(), feedback).result
    assert (list(result.excluded), result.estimates.answers.sum()) == (["sea, deep"], 100)
    assert not feedback.warnings
    assert desk.state.edited("sea, deep", GivenClass(None, "forest")).excluded == ()


def test_planned_points_join_the_sample_and_stay_when_more_are_drawn(desk):
    desk.add_edit(desk.box(0, 0, 20, 20), "water")
    draw(desk)
    answer(desk)
    before, checked = set(desk.state.points), checking.estimate(desk.recipe(), Feedback())
    more = checked.result.plan("", 2.5).more
    points = checking.draw_more(desk.recipe(), checked, more, Feedback())[1]
    assert before < set(points) and len(set(points)) == 100 + more.sum()
    desk.edit(replace(desk.state, points=points))
    answer(desk)
    draw(desk, len(points) + 1)
    answer(desk)
    feedback = Feedback()
    overall = checking.estimate(desk.recipe(), feedback).result.estimates.overall
    assert set(points) < set(desk.state.points) and not feedback.warnings
    assert (overall.high - overall.low) / 2 < 0.03


def test_a_buffer_and_zones_are_saved_and_the_commands_repeat_them(desk, qgis_process, tmp_path):
    desk.add_edit(desk.box(2, 2, 8, 8), "pit")
    zones = sample_layer([(box(0, 0, 10, 10), "Ash farm"), (box(0, 0, 10, 20), "Elm farm")])
    file = copied(zones, desk.work, with_fields=True)
    desk.edit(replace(desk.state, zones=file, zone_field="class", excluded=("water",)))
    draw(desk, 140, has_buffer=True)
    answer(desk)
    desk.restart()
    saved = desk.save(tmp_path / "out").parent
    assert ["Around rare classes", "20"] in [row[:3:2] for row in report(saved).rows]
    rows = features(saved / "counted_areas_by_zone.csv")
    assert [(e["zone"], e["pixels"]) for e in rows if e["name"] == "pit"] == [
        ("Ash farm", "36"),
        ("Elm farm", "36"),
    ]
    assert [each["main_class"] for each in features(saved / "zones.gpkg")] == ["forest"] * 2

    moved = shutil.copytree(saved / "work", tmp_path / "moved" / "work")
    for line in (moved / "commands.txt").read_text("utf-8").splitlines():
        done = qgis_process.call(*shlex.split(line)[1:], cwd=moved)
        assert done.returncode == 0, done.stdout + done.stderr
    for name in ("estimates.csv", "counted_areas_by_zone.csv"):
        assert (moved.parent / name).read_bytes() == (saved / name).read_bytes()


def test_the_print_layout_has_the_figures_and_follows_the_next_save(desk, tmp_path):
    desk.work.state = replace(desk.state, image=replace(desk.image, name="June [% 1+1 %]"))
    layer = show_saved(desk.save(tmp_path / "out"))
    layout = layouts.add_layout(layer, desk.summary)

    def table():
        rows = layout.itemById("figures").multiFrame().tableContents()
        return [[cell.content() for cell in row] for row in rows]

    try:
        assert layout.itemById("title").currentText() == "Land-cover map: June [% 1+1 %]"
        assert layout.itemById("map").extent().contains(layer.extent().center())
        assert table()[0] == ["Class", "Counted (ha)", "Share"] and len(table()) == 6
        assert "not checked" in layout.itemById("verdict").text()
        desk.add_edit(desk.box(0, 0, 10, 10), "pit")
        draw(desk)
        answer(desk)
        with released(tmp_path / "out"):
            saved = desk.save(tmp_path / "out")
        layouts.update_layout(show_saved(saved), desk.summary)
        assert table()[1:] == [row[:3] for row in report(saved.parent).rows[1:7]]
        legend = layout.itemById("legend").model()
        nodes = legend.layerLegendNodes(legend.rootGroup().children()[0])
        assert [each.data(0) for each in nodes] == [row[0] for row in table()[1:]]
        exporter = QgsLayoutExporter(layout)
        done = exporter.exportToPdf(str(tmp_path / "map.pdf"), exporter.PdfExportSettings())
        assert done == exporter.Success and (tmp_path / "map.pdf").stat().st_size > 5000
        page = layout.pageCollection().page(0).sceneBoundingRect()
        names = "map", "legend", "figures", "verdict", "scale bar"
        boxes = [layout.itemById(name).sceneBoundingRect() for name in names]
        assert all(map(page.contains, boxes))
        picture = exporter.renderRegionToImage(boxes[2], dpi=100)
        has_ink = [
            any(picture.pixelColor(x, y).red() < 100 for x in range(picture.width() // 3))
            for y in range(picture.height())
        ]
        assert sum(ink for ink, _ in groupby(has_ink)) >= len(table())
        assert not any(a.intersects(b) for at, a in enumerate(boxes) for b in boxes[:at])
    finally:
        QgsProject.instance().clear()
