"""The part of panel_speed.py that runs inside QGIS."""

from __future__ import annotations

import time
from collections import defaultdict
from dataclasses import replace
from pathlib import Path

import numpy as np
from qgis.PyQt.QtCore import QTimer
from qgis.utils import iface

from support import window
from support.analyst import Analyst

REPEATS, ANSWERS, SECONDS_TO_THINK = 8, 50, 0.7


def main(image):
    window.PATIENCE = 3000
    truth = Path(image).with_name(f"{Path(image).stem}_gt.tif")
    user, seconds = (
        Analyst(truth, [f"cover {letter}" for letter in "abcdefghijklmnop"]),
        defaultdict(list),
    )
    drawn, beats = [], []
    user.canvas.mapCanvasRefreshed.connect(lambda: drawn.append(time.perf_counter()))

    def timed(title, action, is_done=lambda: True):
        """Until the map has been drawn after ``is_done``."""
        start = time.perf_counter()
        action()
        window.wait_until(is_done)
        ready = time.perf_counter()
        # A drawing that is due begins at once.
        while (
            user.canvas.isDrawing()
            or not drawn
            or drawn[-1] < start
            or time.perf_counter() < max(ready, drawn[-1]) + 0.05
        ):
            window.pause(0.01)
        seconds[title].append(max(drawn[-1], ready) - start)

    def is_painted():
        return user.work.guidance.is_painted

    def is_edited():
        return not user.work.edited.is_busy

    def has_evidence():
        strip = user.dock.strip
        is_plotted = not user.dock.glances.has("spectra") and strip.plot.spectra
        return user.page.place and is_plotted and strip.views[0].picture

    def edit(title, tool, draw, place):
        """In a view of some 400 pixels around the place, with a class that the map lacks there."""
        page, (row, column) = user.page, place
        user.zoom_to(row - 200, column - 200, row + 200, column + 200)
        user.click(list(page.tools.values())[tool])
        count = len(user.work.state.edits)
        finish = draw(row, column)
        timed(title, finish, is_edited)
        assert len(user.work.state.edits) == count + 1, user.message

    def polygon(row, column):
        for down, across in ((-150, -150), (-100, 150), (150, 100), (120, -120)):
            user.click_pixel(row + down, column + across)
        return lambda: user.press("Return")

    def stroke(row, column):
        return lambda: user.drag(*((row + step // 2, column + step) for step in range(-60, 60, 20)))

    layer = user.add_image(image)
    user.open_panel()
    iface.zoomFull()
    user.settle()
    for _ in range(3):
        timed("QGIS draws the image alone", layer.triggerRepaint)
    heart = QTimer(timeout=lambda: beats.append(time.perf_counter()))
    heart.start(10)
    began = time.perf_counter()
    timed("clustering", lambda: user.click(user.page.run), lambda: user.work.leaves)
    for key in ("Right", "Left") * (REPEATS // 2):
        timed("a new K", lambda key=key: user.press(key))
    timed("the spectra", lambda: user.click(user.page.next), lambda: user.work.spectra)
    for at, _ in enumerate(user.work.clusters):
        user.type(user.names[at % 4 + 1])
    timed("the first question", lambda: user.click(user.page.next), lambda: user.page.place)
    window.wait_until(lambda: user.work.recipe)
    seconds["from Run until the whole image is mapped"] = [time.perf_counter() - began]
    for _ in range(ANSWERS):
        window.pause(SECONDS_TO_THINK)
        timed("the next question, with its evidence", user.answer, has_evidence)
    for _ in range(REPEATS):
        user.settle()
        timed("the map in view, after an answer", lambda: user.answer(user.names[1]), is_painted)
    if user.work.image.is_small:
        user.click(user.page.whole)
        for at in range(1, REPEATS + 1):
            user.settle()
            user.click_pixel(100 * at, 100 * at)
            timed("the whole map, after an answer", lambda: user.answer(user.names[2]), is_painted)
    user.click(user.page.next)
    user.answer_with("road")
    for at in range(REPEATS):
        place = (250 + 60 * at, 750 - 60 * at)
        edit("an edit: a patch", 0, lambda *at: lambda: user.click_pixel(*at), place)
        edit("an edit: a polygon", 1, polygon, place)
        for title in ("an edit: a stroke", "an edit: a stroke that keeps to edges"):
            user.page.edges.setChecked("edges" in title)
            edit(title, 2, stroke, place)
        for _ in range(4):
            user.settle()
            timed("undoing an edit", lambda: user.press("Backspace"), is_edited)
    # A large scene would now be classified all over, for minutes, so the answers are set aside.
    user.work.edit(replace(user.work.state, answers=()))
    for _ in range(3):
        iface.zoomFull()
        user.settle()
        user.click(list(user.page.tools.values())[1])
        for row, column in np.array([(0.4, 0.4), (0.4, 0.6), (0.6, 0.5)]) * user.truth.shape:
            user.click_pixel(row, column)
        timed("an edit: a polygon in the whole image", lambda: user.press("Return"), is_edited)
    user.click_tab("Name")
    user.click(user.page.outline)
    for _ in range(3):
        user.settle()
        timed("another cluster, outlined", lambda: user.press("Down"))
    seconds["the window does not answer"] = np.diff(beats)
    return {title: [float(np.median(each)), float(np.max(each))] for title, each in seconds.items()}
