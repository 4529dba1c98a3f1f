"""The object that QGIS loads. It adds the Processing provider, and the button of the panel."""

from __future__ import annotations

import signal
import sys
from typing import TYPE_CHECKING, Any

from qgis.core import QgsApplication
from qgis.PyQt import sip
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtGui import QIcon
from qgis.PyQt.QtWidgets import QAction, QMessageBox

from .algorithms.base import ICON
from .algorithms.outputs.completion import refresh_completion
from .algorithms.provider import S2DLProvider
from .algorithms.runtime.failures import explanation

if TYPE_CHECKING:
    from .panel.dock import Dock


class S2DLPlugin:
    def __init__(self, iface: Any) -> None:
        self._iface = iface
        self._provider: S2DLProvider | None = None
        self._action: QAction | None = None
        self.dock: Dock | None = None

    def initProcessing(self) -> None:
        """All that qgis_process calls."""
        _let_ctrl_c_end_the_start()
        if self._provider is None:
            self._provider = S2DLProvider()
            QgsApplication.processingRegistry().addProvider(self._provider)

    def initGui(self) -> None:
        self.initProcessing()
        if self._iface is None:
            return
        self._action = QAction(QIcon(str(ICON)), "S2DL Land-Cover Map", self._iface.mainWindow())
        self._action.setObjectName("S2DLOpenPanel")
        self._action.triggered.connect(self.open_panel)
        self._iface.rasterMenu().addAction(self._action)
        self._iface.addToolBarIcon(self._action)
        QgsApplication.instance().focusChanged.connect(refresh_completion)

    def open_panel(self) -> None:
        if self.dock is None:
            try:
                from .panel.dock import Dock
            except Exception as error:
                if (message := explanation(error)) is None:
                    raise
                QMessageBox.warning(self._iface.mainWindow(), "S2DL", message)
                return
            self.dock = Dock(self._iface)
            self._iface.addTabifiedDockWidget(Qt.DockWidgetArea.RightDockWidgetArea, self.dock)
        self.dock.setUserVisible(True)

    def unload(self) -> None:
        if self.dock is not None:
            self.dock.shut_down()
            self._iface.removeDockWidget(self.dock)
            sip.delete(self.dock)
            self.dock = None
        if self._action is not None:
            QgsApplication.instance().focusChanged.disconnect(refresh_completion)
            self._iface.removeToolBarIcon(self._action)
            sip.delete(self._action)
            self._action = None
        if self._provider is not None:
            QgsApplication.processingRegistry().removeProvider(self._provider.id())
            self._provider = None
        _forget_inner_packages()


def _let_ctrl_c_end_the_start() -> None:
    """Until its run begins, qgis_process drops Python's KeyboardInterrupt and would go on.

    For the run itself, it turns Ctrl+C into a cancel, except on Windows.
    """
    is_pythons = signal.getsignal(signal.SIGINT) is signal.default_int_handler
    if is_pythons and QgsApplication.platform() == "qgis_process" and sys.platform != "win32":
        signal.signal(signal.SIGINT, signal.SIG_DFL)


def _forget_inner_packages() -> None:
    """QGIS unloads the rest. These it overlooks, and after an update they would hold old code."""
    for name, module in list(sys.modules.items()):
        if name.startswith(f"{__package__}.") and hasattr(module, "__path__"):
            del sys.modules[name]
