"""Runs the panel's long work on a thread, one job at a time.

They are no QGIS tasks, since QGIS 3.22 announces the end of each in a banner over the map.
"""

from __future__ import annotations

import math
import time
import traceback
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any, TypeVar

from qgis.core import Qgis, QgsMessageLog, QgsProcessingFeedback
from qgis.PyQt.QtCore import QObject, QThread, pyqtSignal

from ...algorithms.runtime.failures import explanation
from ...algorithms.runtime.feedback import FeedbackListener
from ...core.runtime.progress import Progress
from .scratch import clear_leftovers

Result = TypeVar("Result")
LOG = "S2DL"
# A job behind the scenes rests while another runs, but not if that one goes on for longer.
MOST_SECONDS_OF_REST, SECONDS_OF_NAP = 10.0, 0.02


class Feedback(QgsProcessingFeedback):
    """Passes on what a job reports. Its warnings also go to QGIS's log."""

    staged = pyqtSignal(str)

    def __init__(self, should_rest: Callable[[], bool] = lambda: False) -> None:
        super().__init__(False)
        self.warnings: list[str] = []
        self._should_rest = should_rest

    def isCanceled(self) -> bool:
        """Every long loop asks this, so here a job rests."""
        while self._should_rest() and not super().isCanceled():
            time.sleep(SECONDS_OF_NAP)
        return bool(super().isCanceled())

    def setProgressText(self, text: str) -> None:
        self.staged.emit(text)

    def pushWarning(self, text: str) -> None:
        self.warnings.append(text)
        QgsMessageLog.logMessage(text, LOG, Qgis.MessageLevel.Warning, False)


@dataclass(frozen=True)
class Job:
    """``work`` runs on another thread, and ``done`` then gets its result and its warnings.

    A job that ``yields`` waits for all others, and should end early while one is waiting.
    """

    title: str
    work: Callable[[Feedback], Any]
    done: Callable[[Any, list[str]], None]
    yields: bool = False


class Tasks(QObject):
    """``changed`` tells of a new `title` or `percent`, and ``settled`` that a job came or went.

    A job replaces a waiting one of its title. Those that nobody waits for go `behind`, where they
    have a thread of their own, and rest while the tasks ``ahead`` of them need the processor.
    """

    changed = pyqtSignal()
    settled = pyqtSignal()
    failed = pyqtSignal(str)
    cancelled = pyqtSignal()

    def __init__(self, parent: QObject, ahead: Tasks | None = None) -> None:
        super().__init__(parent)
        self._ahead, self._began, self._drawn_since = ahead, -math.inf, -math.inf
        self._behind: Tasks | None = None
        self._waiting: dict[str, Job] = {}
        self._task: _Task | None = None
        self._afterwards: list[Callable[[], None]] = []
        self.title, self.percent = "", 0.0
        self.should_yield = False

    @property
    def behind(self) -> Tasks:
        if self._behind is None:
            self._behind = Tasks(self, self)
            for signal in ("changed", "settled", "failed", "cancelled"):
                getattr(self._behind, signal).connect(getattr(self, signal))
        return self._behind

    @property
    def foremost(self) -> Tasks:
        """Those whose progress is shown: these, unless only those behind are at work."""
        return self._behind if self._behind and self._task is None else self

    @property
    def is_busy(self) -> bool:
        return self.foremost._task is not None

    @property
    def is_working(self) -> bool:
        """Whether a job runs that the analyst has asked for, and waits for."""
        return bool(self._task and self._task.job and not self._task.job.yields)

    def set_drawing(self, is_drawing: bool) -> None:
        """The jobs `behind` also rest while QGIS draws the map."""
        self._drawn_since = time.monotonic() if is_drawing else -math.inf

    def drop(self, title: str) -> None:
        """End that job without a word."""
        self._waiting.pop(title, None)
        if self._task and self._task.job and self._task.job.title == title:
            self._task.job = None
            self._task.feedback.cancel()

    def has(self, title: str) -> bool:
        task = self._task
        return title in self._waiting or bool(task and task.job and task.job.title == title)

    def add(self, job: Job) -> None:
        self._waiting[job.title] = job
        self._advance()

    def cancel(self) -> None:
        self._waiting.clear()
        if self._task is not None:
            self._task.feedback.cancel()

    def abandon(self, clean_up: Callable[[], None]) -> None:
        """Cancel everything and hear no more of it. ``clean_up`` is called once it has ended."""
        lanes = [each for each in (self, self._behind) if each is not None]
        running = [each for each in lanes if each._task is not None]

        def ended(lane: Tasks) -> None:
            running.remove(lane)
            if not running:
                clean_up()

        for lane in lanes:
            lane.cancel()
            if lane._task is not None:
                lane._task.job = None
                lane._afterwards.append(partial(ended, lane))
        if not running:
            clean_up()

    def close(self) -> None:
        """After `abandon`: wait for the running job, whose code is about to be unloaded."""
        if self._task is not None:
            self._task.finished.disconnect(self._finished)
            self._task.wait()
        self._end()
        if self._behind is not None:
            self._behind.close()

    def _should_rest(self) -> bool:
        ahead = self._ahead
        if ahead is None:
            return False
        began = max(ahead._began if ahead._task else -math.inf, ahead._drawn_since)
        return time.monotonic() < began + MOST_SECONDS_OF_REST

    def _advance(self) -> None:
        if self._task is None and self._waiting:
            job = self._waiting.pop(min(self._waiting.values(), key=lambda each: each.yields).title)
            self._began = time.monotonic()
            self._task = _Task(job, Feedback(self._should_rest), self)
            self._task.finished.connect(self._finished)
            self._task.feedback.staged.connect(self._staged)
            self._task.feedback.progressChanged.connect(self._progressed)
            self.title, self.percent = job.title, 0.0
            self._task.start()
        self.should_yield = any(not job.yields for job in self._waiting.values())
        self.changed.emit()
        self.settled.emit()

    def _staged(self, title: str) -> None:
        if self._task is not None and self.sender() is self._task.feedback:
            self.title = title
            self.changed.emit()

    def _progressed(self, percent: float) -> None:
        if self._task is not None and self.sender() is self._task.feedback:
            self.percent = percent
            self.changed.emit()

    def _finished(self) -> None:
        task = self._task
        if task is None or self.sender() is not task:
            return
        task.wait()
        self._end()
        try:
            if task.job is None:
                return
            if task.succeeded:
                task.job.done(task.result, task.feedback.warnings)
            elif QgsProcessingFeedback.isCanceled(task.feedback):
                self._waiting.clear()
                self.cancelled.emit()
            else:
                self.failed.emit(task.problem)
        finally:
            task.job = task.result = None
            task.deleteLater()
            clear_leftovers()
            self._advance()

    def _end(self) -> None:
        self._task = None
        while self._afterwards:
            self._afterwards.pop()()


class _Task(QThread):
    def __init__(self, job: Job, feedback: Feedback, parent: QObject) -> None:
        super().__init__(parent)
        self.job: Job | None = job
        self.feedback = feedback
        self.succeeded, self.problem = False, ""
        self.result: Any = None

    def run(self) -> None:
        job = self.job
        if job is not None and not self.feedback.isCanceled():
            try:
                self.result, self.succeeded = job.work(self.feedback), True
            except Exception as error:
                self.problem = explained(error)


def computed(feedback: QgsProcessingFeedback, work: Callable[[Progress], Result]) -> Result:
    """Call the engine from a job."""
    listener = FeedbackListener(feedback)
    return listener.compute(lambda: work(Progress(listener)))


def explained(error: Exception) -> str:
    message = explanation(error)
    if message is None:
        trace = "".join(traceback.format_exception(type(error), error, error.__traceback__))
        QgsMessageLog.logMessage(trace, LOG, Qgis.MessageLevel.Critical)
        message = f"S2DL has a fault ({error!r}). Please report it, with the log's S2DL tab."
    return message
