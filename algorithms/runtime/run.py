"""One run of an algorithm: its values, progress and workers."""

from __future__ import annotations

import traceback
from collections.abc import Callable
from contextlib import ExitStack
from functools import cached_property, partial
from itertools import accumulate
from pathlib import Path
from typing import Any, TypeVar

from qgis.core import QgsProcessingAlgorithm, QgsProcessingContext, QgsProcessingFeedback

from ...core.runtime.backend import open_workers
from ...core.runtime.progress import Progress
from ...core.runtime.workers import Workers
from ...geodata.reading import cells
from ...geodata.writing.folders import new_folder, remove_abandoned, remove_folder
from .feedback import FeedbackListener
from .layers import Layers
from .values import Values

Result = TypeVar("Result")


class Run(Values):
    """What `Algorithm.execute` works with. Leaving it frees what the run has opened."""

    def __init__(
        self,
        algorithm: QgsProcessingAlgorithm,
        parameters: dict[str, Any],
        context: QgsProcessingContext,
        feedback: QgsProcessingFeedback,
        layers: Layers | None = None,
    ) -> None:
        super().__init__(algorithm, parameters, context, layers)
        self._listener = FeedbackListener(feedback)
        self._cleanup = ExitStack()
        self.progress = Progress(self._listener)

    def __enter__(self) -> Run:
        remove_abandoned()
        self._cleanup.callback(cells.forget)
        return self

    def __exit__(self, kind: Any, error: BaseException | None, trace: Any) -> None:
        # The frames of a failed run still hold its files open, and Windows cannot delete those.
        cause = error
        while cause is not None:
            traceback.clear_frames(cause.__traceback__)
            cause = cause.__context__
        self._cleanup.__exit__(kind, error, trace)

    @cached_property
    def workers(self) -> Workers:
        """The workers that MEMORY, THREADS and SCHEDULER ask for."""
        return self._cleanup.enter_context(open_workers(self.resources(), self.progress))

    @cached_property
    def scratch(self) -> Path:
        """A folder that is removed when the run ends."""
        folder = new_folder(is_private=True)
        self._cleanup.callback(remove_folder, folder)
        return folder

    def stages(self, **weights: float) -> Callable[..., Progress]:
        """Share out the progress bar, in order. The result maps (key, title) to a stretch of it."""
        total = sum(weights.values())
        ends = dict(zip(weights, accumulate(weights.values())))

        def stage(key: str, title: str = "") -> Progress:
            return self.progress.part((ends[key] - weights[key]) / total, ends[key] / total, title)

        return stage

    def compute(self, function: Callable[..., Result], *arguments: Any, **named: Any) -> Result:
        """Call the engine. Everything that multiplies matrices goes through here, and no QGIS."""
        return self._listener.compute(partial(function, *arguments, **named))
