"""Step 4: give a class to exactly the ground that is clicked, outlined or brushed."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import lru_cache, partial
from typing import Any

from osgeo import ogr
from qgis.core import QgsPointXY
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtGui import QColor
from qgis.PyQt.QtWidgets import QButtonGroup, QCheckBox, QLabel, QSpinBox, QToolButton

from ...core.errors import S2DLError
from ...core.image.window import Window
from ...geodata.placement.grid import Grid
from ...geodata.placement.ground import HECTARE, Ground
from ...report.parts.page import counted
from ..canvas import pictures
from ..canvas.tool import Drawing
from ..canvas.view import View
from ..state.state import Edit, State
from ..work import selecting
from ..work.edited import in_pixels
from ..work.recipe import geometry_of
from ..work.work import Work
from .answering import AnswerBox
from .classes import edit_class
from .marklist import MarkList
from .options import narrow_combo
from .page import Page, area_text, button, leave_focus

TOOLS = {
    Drawing.CLICK: ("Patch", "Click a patch"),
    Drawing.POLYGON: ("Polygon", "Click the corners and then right-click"),
    Drawing.BRUSH: ("Brush", "Drag over the ground"),
}
USUAL_SIZE, MOST_SIZE = 5, 201
NO_MAP = "There is no map to edit yet. Cluster the image, or answer for two classes in Refine."
NO_CLASS = "First choose a class by its key, or press N and type a new one."
TOO_LARGE = (
    "That patch goes on beyond the part that has changed. Click the rest, or take it back and draw "
    "a polygon."
)
BIASED = (
    "This edit covers {} that you have answered. If you fix the map where Check showed you errors, "
    "its estimates come out too good. Take the edit back, or say so where you report them."
)


class EditPage(Page):
    """Edits get the ``chosen`` class. A new one stays as typed until its first edit is made."""

    TITLE = "Edit"
    STEP = 5
    TAKES_CLICKS = True

    def __init__(self, work: Work, view: View) -> None:
        super().__init__(work, view)
        self.chosen, self._is_new, self._drawing = "", False, Drawing.CLICK
        self._picked: Edit | None = None
        self.box, self.marks = AnswerBox(view.canvas, is_asking=False), MarkList("Edits")
        self.tools = {drawing: self._tool_button(drawing) for drawing in TOOLS}
        self._group = QButtonGroup(self)
        for each in self.tools.values():
            self._group.addButton(each)
        self.size, self.edges = QSpinBox(), QCheckBox("Keep to edges")
        self.size.setRange(1, MOST_SIZE)
        self.size.setValue(USUAL_SIZE)
        self.size.setSuffix(" px")
        self.size.setAccessibleName("Width of the brush")
        self.size.setToolTip(
            "The brush's width in pixels of the image. The keys − and + change it."
        )
        self.edges.setToolTip("Paint only what looks like the ground under the brush's middle.")
        self.over, label = narrow_combo(), QLabel("Only over")
        self.over.setToolTip("A polygon or the brush then changes only the pixels of this class.")
        label.setBuddy(self.over)
        self.teach, self.teaches = QCheckBox("Also teach"), QCheckBox("It teaches")
        self.teach.setToolTip(
            "New edits also count as answers, and so may change the map elsewhere."
        )
        self.teaches.setToolTip("This edit also counts as an answer.")
        self.marks.buttons.addWidget(self.teaches)
        self.alone = QCheckBox("Edits alone")
        self.alone.setToolTip("Hide the rest of the map, to see which ground is fixed.")
        self.next = button("Next: Check", self.finished.emit)
        self.add_row(*self.tools.values(), None, self.size)
        self.add_row(label, self.over, self.edges)
        self.column.itemAt(1).layout().setStretch(1, 1)
        self.column.addWidget(self.box, 1)
        self.column.addWidget(self.marks, 1)
        self.box.buttons.addWidget(self.marks.toggle)
        self.add_row(self.teach, self.alone, None, self.next)
        leave_focus(
            *self.tools.values(), self.edges, self.over, self.teach, self.teaches, self.alone
        )
        self._connect()

    def enter(self) -> None:
        self.box.listen(True)
        self.box.setFocus()
        self.view.tool.drawn.connect(self._drawn)
        self.view.fit(self.work.grid)
        self._use(self._drawing)

    def leave(self) -> None:
        self.box.listen(False)
        self.view.tool.drawn.disconnect(self._drawn)
        self.view.tool.draw_with(Drawing.CLICK)
        self._pick(None)

    def request(self) -> None:
        work, state = self.work, self.work.state
        work.prepare_recipe()
        if self.edges.isChecked():
            work.open_image()
        if state.min_patch > 1:
            work.make_map()
        if state.taught and work.grid and work.made is None:
            work.guide(self.view.visible(work.grid))

    def refresh(self) -> None:
        state, grid, is_brush = self.work.state, self.work.grid, self._drawing is Drawing.BRUSH
        if self._picked is not None and self._picked not in state.edits:
            self._pick(None)
        if self.chosen and self.chosen not in (each.name for each in state.classes):
            self.chosen = self.chosen if self._is_new else ""
        how = f"{TOOLS[self._drawing][1]} to make it “{self.chosen}”."
        self.box.prompt.setText(NO_MAP if not state.has_map else how if self.chosen else NO_CLASS)
        self.box.show_classes(state, (each.name for each in state.edits), self.chosen)
        self.box.undo.setEnabled(bool(state.edits))
        for widget in (self.size, self.edges):
            widget.setEnabled(is_brush)
        self.over.setEnabled(self._drawing is not Drawing.CLICK)
        self._list_classes(state)
        is_listed = self.marks.toggle.isChecked() and grid is not None
        marks = [(e.name, _note(e, grid) if is_listed and grid else "") for e in state.edits]
        self.marks.show_marks(marks, state, self._index())
        self.teaches.setEnabled(self._picked is not None)
        self.teaches.setChecked(bool(self._picked and self._picked.teaches))
        self._shape_tool()

    def picture(self) -> pictures.Picture | None:
        picture = pictures.final(self.work)
        if picture and self.alone.isChecked():
            return picture[0], {value: color for value, color in picture[1].items() if value < 0}
        return picture

    def usual_opacity(self) -> int:
        return 65

    def click(self, point: QgsPointXY) -> None:
        def select(shown: selecting.Shown) -> tuple[str, str]:
            shape, goes_on = selecting.patch(shown, self.view.pixel(shown.grid, point))
            return shape, TOO_LARGE * goes_on

        self._add(select)

    def _drawn(self, points: list[QgsPointXY]) -> None:
        def select(shown: selecting.Shown) -> tuple[str, str]:
            path, image = self.view.places(shown.grid, points), self.work.image
            if self._drawing is Drawing.POLYGON:
                shape = selecting.polygon(path)
            else:
                shape = selecting.stroke(shown.grid, path, self.size.value())
            if self._drawing is Drawing.BRUSH and self.edges.isChecked():
                if image is None:
                    raise S2DLError("The image is still being read. Try again in a moment.")
                shape = selecting.kept_to_edges(shape, path, shown.grid, image.scene)
            if only := self.over.currentData():
                shape = selecting.only_over(shape, shown, self.work.state.color(only))
            return shape, ""

        self._add(select)

    def _add(self, select: Callable[[selecting.Shown], tuple[str, str]]) -> None:
        """``select`` gives the shape of the new edit, and a remark on it."""
        work, picture = self.work, pictures.final(self.work)
        self.box.setFocus()
        try:
            if picture is None or work.grid is None or not self.chosen:
                raise S2DLError(NO_CLASS if work.state.has_map else NO_MAP)
            work.edited.paint()
            shape, remark = select(selecting.Shown(*picture, work.grid))
            edit = selecting.new_edit(
                shape, self.chosen, self.teach.isChecked(), work.state, work.grid
            )
            state = work.state.with_edit(edit)
        except S2DLError as error:
            self.refused.emit(str(error))
            return
        self.chosen, self._is_new = state.edits[-1].name, False
        self._pick(None)
        self.change(lambda _: state, f"the edit “{self.chosen}”")
        biased = BIASED.format(counted(len(edit.covers), "validation point")) * bool(edit.covers)
        self.refused.emit(" ".join(filter(None, (remark, biased))))

    def _connect(self) -> None:
        self.box.answered.connect(self._choose)
        self.box.undone.connect(self._take_back)
        self.box.chosen.connect(lambda name: edit_class(self.work, name, self))
        self.box.map_toggled.connect(self.map_toggled)
        self.box.keys = {
            Qt.Key.Key_Escape: self._cancel,
            Qt.Key.Key_Return: self.view.tool.finish,
            Qt.Key.Key_Enter: self.view.tool.finish,
            Qt.Key.Key_Minus: partial(self.size.stepBy, -2),
            Qt.Key.Key_Plus: partial(self.size.stepBy, 2),
            Qt.Key.Key_Equal: partial(self.size.stepBy, 2),
        }
        self.box.share_keys(self.marks.rows)
        self.size.valueChanged.connect(self._shape_tool)
        self.size.editingFinished.connect(self.box.setFocus)
        self.edges.toggled.connect(self.request)
        self.alone.toggled.connect(self.picture_changed)
        self.marks.toggle.toggled.connect(self.refresh)
        self.marks.picked.connect(self._go_to)
        self.marks.deleted.connect(lambda at: self._replace(at, None, "deleting an edit"))
        self.marks.renamed.connect(lambda at, name: self._alter(at, name=name))
        self.teaches.clicked.connect(lambda is_on: self._alter(self._index(), teaches=is_on))

    def _tool_button(self, drawing: Drawing) -> QToolButton:
        made = QToolButton()
        made.setText(TOOLS[drawing][0])
        made.setCheckable(True)
        made.clicked.connect(lambda: self._use(drawing))
        return made

    def _use(self, drawing: Drawing) -> None:
        self._drawing = drawing
        self.tools[drawing].setChecked(True)
        self.view.take_clicks(True)
        self.view.tool.draw_with(drawing)
        self.refresh()

    def _choose(self, typed: str) -> None:
        state = self.work.state
        try:
            named, self.chosen = state.with_class(typed)
        except S2DLError as error:
            self.refused.emit(str(error))
            return
        # A class joins the list with its first edit, and must then still have its typed code.
        self._is_new = named != state
        self.chosen = typed if self._is_new else self.chosen
        self.refresh()

    def _shape_tool(self) -> None:
        state, grid, tool = self.work.state, self.work.grid, self.view.tool
        colors = {each.name: each.color for each in state.classes}
        tool.color = QColor(*colors.get(self.chosen, (255, 255, 255)))
        if grid is not None:
            row, column = (side // 2 for side in grid.shape)
            pixel = self.view.outline(grid, Window(row, column, row + 1, column + 1))
            tool.width = self.size.value() * (pixel.area() ** 0.5 if pixel else 1)

    def _list_classes(self, state: State) -> None:
        names, chosen = ["", *(each.name for each in state.classes)], self.over.currentData()
        if names != [self.over.itemData(at) for at in range(self.over.count())]:
            self.over.clear()
            for name in names:
                self.over.addItem(name or "Any class", name)
            self.over.setCurrentIndex(names.index(chosen) if chosen in names else 0)

    def _cancel(self) -> None:
        self.view.tool.cancel()
        self._pick(None)
        self.refresh()

    def _take_back(self) -> None:
        count = len(self.work.state.edits)
        if not self.view.tool.take_back() and count:
            self._replace(count - 1, None, "taking back the last edit")

    def _index(self) -> int:
        """That of the picked edit. Two edits may be equal, so it goes by identity."""
        found = (at for at, each in enumerate(self.work.state.edits) if each is self._picked)
        return next(found, -1)

    def _pick(self, edit: Edit | None) -> None:
        self._picked = edit
        if edit is None or self.work.grid is None:
            self.view.unmark()
        else:
            self.view.mark_shape(self.work.grid, geometry_of(edit))

    def _go_to(self, index: int) -> None:
        self._pick(self.work.state.edits[index])
        self.refresh()

    def _alter(self, index: int, **fields: Any) -> None:
        self._picked = replace(self.work.state.edits[index], **fields)
        self._replace(index, self._picked, "the change to an edit")

    def _replace(self, index: int, edit: Edit | None, label: str) -> None:
        edits = self.work.state.edits
        edits = (*edits[:index], *filter(None, [edit]), *edits[index + 1 :])
        # The chosen class may go with its last edit, and is then made anew by the next.
        self._is_new = True
        self.change(lambda state: replace(state, edits=edits).tidied(), label)


@lru_cache(1024)
def _note(edit: Edit, grid: Grid) -> str:
    wkb, window = in_pixels(edit.shape, grid)
    ground = Ground(grid)
    size = ogr.CreateGeometryFromWkb(wkb).GetArea() if wkb else 0
    if ground.in_metres:
        size *= (
            ground.pixel_areas(
                Window(window.top, window.left, window.top + 1, window.left + 1)
            ).item()
            / HECTARE
        )
    return "teaches, " * edit.teaches + area_text(size, ground.in_metres)
