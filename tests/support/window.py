"""What a user does in the QGIS window. This runs inside QGIS, started by `support.desktop`."""

import json
import os
import runpy
import sys
import time
import traceback
from pathlib import Path

from qgis.core import QgsApplication, QgsProject
from qgis.gui import QgsFilterLineEdit, QgsProcessingToolboxTreeView
from qgis.PyQt.QtCore import QEventLoop, QTimer
from qgis.PyQt.QtWidgets import QApplication, QCheckBox, QDockWidget, QMessageBox, QTextEdit
from qgis.utils import iface

errors = []
# Lists of what a script is about to do in dialogs. Until they are empty, a message box is no error.
awaited = []
PATIENCE = 120


def start(script, arguments, answer):
    """Run the script once QGIS is up. An exception or a message box counts as an error."""

    def run():
        sys.excepthook = lambda *error: errors.append("".join(traceback.format_exception(*error)))
        watch = QTimer(timeout=_dismiss_message_box)
        watch.start(200)
        result = None
        try:
            result = runpy.run_path(script)["main"](**arguments)
        except Exception:
            errors.append(traceback.format_exc())
        Path(answer).write_text(json.dumps({"result": result, "errors": errors}))
        os._exit(0)

    QTimer.singleShot(0, run)


def _dismiss_message_box():
    box = QApplication.activeModalWidget()
    if isinstance(box, QMessageBox) and not any(awaited):
        errors.append(box.text())
        box.reject()


def pause(seconds=0.02):
    loop = QEventLoop()
    QTimer.singleShot(int(1000 * seconds), loop.quit)
    loop.exec()


def wait_until(condition):
    """The limit only keeps a failing test from hanging."""
    deadline = time.monotonic() + PATIENCE
    while not condition():
        assert time.monotonic() < deadline
        pause()


def install_from_zip(path):
    import pyplugin_installer

    pyplugin_installer.instance().installFromZipFile(path)


def toolbox():
    return iface.mainWindow().findChild(QDockWidget, "ProcessingToolbox")


def search_toolbox(text):
    """The ids of the algorithms that the Toolbox shows for a search."""
    toolbox().show()
    toolbox().findChild(QgsFilterLineEdit).setText(text)
    pause()
    tree = toolbox().findChild(QgsProcessingToolboxTreeView)
    model, found = tree.model(), set()
    pending = [tree.rootIndex()]
    while pending:
        parent = pending.pop()
        pending += [model.index(row, 0, parent) for row in range(model.rowCount(parent))]
        if algorithm := tree.algorithmForIndex(parent):
            found.add(algorithm.id())
    return sorted(found)


def open_dialog(name, **values):
    """The algorithm's dialog, in which only ``values`` differ from the defaults."""
    import processing

    dialog = processing.createAlgorithmDialog(f"s2dl:{name}", values)
    dialog.show()
    pause()
    return dialog


def tick_every_output(dialog):
    for box in dialog.findChildren(QCheckBox):
        if box.text().startswith("Open output file") and box.isEnabled():
            box.setChecked(True)


def press_run(dialog, meanwhile=lambda: None):
    """Whether the run succeeded, its log, and the layers that it added."""
    before, finished = set(QgsProject.instance().mapLayers()), []
    dialog.algorithmFinished.connect(lambda succeeded, _: finished.append(succeeded))
    dialog.runButton().click()
    meanwhile()
    wait_until(lambda: finished or errors)
    return {"succeeded": finished == [True], "log": log_of(dialog), "layers": layers_since(before)}


def log_of(dialog):
    return dialog.findChild(QTextEdit, "txtLog").toPlainText()


def layers_since(before):
    """(name, kind of renderer) of each layer whose id is not in ``before``, from the top."""
    nodes = QgsProject.instance().layerTreeRoot().findLayers()
    added = (node.layer() for node in nodes if node.layerId() not in before)
    return [(layer.name(), layer.renderer() and layer.renderer().type()) for layer in added]


def open_batch_dialog(name, rows):
    """The batch dialog, with a row for each dictionary of values."""
    from processing.gui.BatchAlgorithmDialog import BatchAlgorithmDialog
    from processing.tools.dataobjects import createContext

    algorithm = QgsApplication.processingRegistry().createAlgorithmById(f"s2dl:{name}")
    dialog = BatchAlgorithmDialog(algorithm, iface.mainWindow())
    panel, context = dialog.mainWidget(), createContext()
    panel.addRow(len(rows) - panel.batchRowCount())
    for row, values in enumerate(rows):
        for parameter, value in values.items():
            column = panel.parameter_to_column[parameter]
            if algorithm.parameterDefinition(parameter).isDestination():
                panel.tblParameters.cellWidget(row + 1, column).setValue(value)
            else:
                panel.wrappers[row][column].setParameterValue(value, context)
    panel.checkLoadLayersOnCompletion.setChecked(True)
    dialog.show()
    pause()
    return dialog
