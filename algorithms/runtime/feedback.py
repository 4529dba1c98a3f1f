"""Runs the engine on a thread of its own and passes what it reports on to Processing."""

from __future__ import annotations

import queue
import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import Any, TypeVar

from qgis.core import QgsApplication, QgsProcessingFeedback

from ...core.runtime.progress import Listener
from ...core.runtime.workers import large_stacks

Result = TypeVar("Result")
SECONDS_BETWEEN_CHECKS = 0.1


class FeedbackListener(Listener):
    """Calls the feedback only on the algorithm's thread.

    Signals from any other thread wait for an event loop, which qgis_process and scripts lack.
    """

    def __init__(self, feedback: QgsProcessingFeedback) -> None:
        self._feedback = feedback
        self._thread = threading.get_ident()
        self._calls: queue.SimpleQueue[Callable[[], None] | None] = queue.SimpleQueue()
        self._interrupted = False
        self._is_command_line = QgsApplication.platform() == "qgis_process"

    def advanced(self, fraction: float) -> None:
        self._send(self._feedback.setProgress, 100 * fraction)

    def began(self, stage: str) -> None:
        self._send(self._feedback.setProgressText, stage)

    def noted(self, message: str) -> None:
        self._send(self._feedback.pushInfo, message)

    def warned(self, message: str) -> None:
        self._send(self._feedback.pushWarning, message)

    def cancelled(self) -> bool:
        self._hear_ctrl_c()
        return self._interrupted or bool(self._feedback.isCanceled())

    def compute(self, work: Callable[[], Result]) -> Result:
        """``work()``, on a thread whose stack is large enough for OpenBLAS on macOS."""
        if threading.get_ident() != self._thread:
            return work()
        with ThreadPoolExecutor(1) as pool:
            with large_stacks():
                future = pool.submit(work)
            future.add_done_callback(lambda _: self._calls.put(None))
            try:
                for call in iter(self._next_call, None):
                    call()
                    self._hear_ctrl_c()
            except BaseException:
                self._interrupted = True
                raise
        try:
            return future.result()
        finally:
            # An exception refers to this frame, and would keep the engine's arrays in a cycle.
            del future

    def _next_call(self) -> Callable[[], None] | None:
        """What the engine has sent, or after a short wait a call that does nothing."""
        try:
            return self._calls.get(timeout=SECONDS_BETWEEN_CHECKS)
        except queue.Empty:
            return lambda: None

    def _hear_ctrl_c(self) -> None:
        """qgis_process turns it into an event, and by itself looks for one only every 2 seconds."""
        if self._is_command_line and threading.get_ident() == self._thread:
            QgsApplication.processEvents()

    def _send(self, method: Callable[[Any], None], argument: object) -> None:
        if threading.get_ident() == self._thread:
            method(argument)
        else:
            self._calls.put(partial(method, argument))
