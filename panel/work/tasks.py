"""Runs the panel's long work on a thread, one job at a time.

They are no QGIS tasks, since QGIS 3.22 announces the end of each in a banner over the map.
"""

from __future__ import annotations

import traceback
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypeVar

from qgis.core import Qgis, QgsMessageLog, QgsProcessingFeedback
from qgis.PyQt.QtCore import QObject, QThread, pyqtSignal

from ...algorithms.runtime.failures import explanation
from ...algorithms.runtime.feedback import FeedbackListener
from ...core.runtime.progress import Progress
from .scratch import clear_leftovers

Result = TypeVar("Result")
LOG = "S2DL"


class Feedback(QgsProcessingFeedback):
    """Passes on what a job reports. Its warnings also go to QGIS's log."""

    staged = pyqtSignal(str)

    def __init__(self) -> None:
        super().__init__(False)
        self.warnings: list[str] = []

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

    A job replaces a waiting one of its title.
    """

    changed = pyqtSignal()
    settled = pyqtSignal()
    failed = pyqtSignal(str)
    cancelled = pyqtSignal()

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self._waiting: dict[str, Job] = {}
        self._task: _Task | None = None
        self._afterwards: list[Callable[[], None]] = []
        self.title, self.percent = "", 0.0
        self.should_yield = False

    @property
    def is_busy(self) -> bool:
        return self._task is not None

    @property
    def is_working(self) -> bool:
        """Whether a job runs that the analyst has asked for, and waits for."""
        return bool(self._task and self._task.job and not self._task.job.yields)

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
        self.cancel()
        if self._task is None:
            clean_up()
        else:
            self._task.job = None
            self._afterwards.append(clean_up)

    def close(self) -> None:
        """After `abandon`: wait for the running job, whose code is about to be unloaded."""
        if self._task is not None:
            self._task.finished.disconnect(self._finished)
            self._task.wait()
        self._end()

    def _advance(self) -> None:
        if self._task is None and self._waiting:
            job = self._waiting.pop(min(self._waiting.values(), key=lambda each: each.yields).title)
            self._task = _Task(job, self)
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
            elif task.feedback.isCanceled():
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
    def __init__(self, job: Job, parent: QObject) -> None:
        super().__init__(parent)
        self.job: Job | None = job
        self.feedback = Feedback()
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
