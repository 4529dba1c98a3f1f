"""The folders keep their order, no imports go in a circle, and the engine loads late."""

import ast
from collections import Counter
from graphlib import CycleError, TopologicalSorter
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
# From the bottom up: each entry imports only itself and those before it. A module belongs to the
# longest entry that its path begins with.
ORDER = """
    core/errors core/settings core/runtime core/runtime/dask core/runtime/backend core/numerics
    core/image core/legend core/ers core/diffusion core/mapping core/results core/automatic
    core/published core/clustering core/guided core/models core/changes core/evaluation
    core/evaluation/comparison core/evaluation/tuning core/evaluation/validation core/api core
    geodata geodata/placement geodata/reading geodata/images geodata/writing
    geodata/reference geodata/cubes geodata/tables geodata/products
    report/parts report
    algorithms/runtime algorithms/help algorithms/inputs algorithms/outputs algorithms
    algorithms/research algorithms/provider
    panel/state panel/work panel/files panel/canvas panel/evidence panel/pages panel
""".split()  # noqa: SIM905 - easier to read as text
MOST_FILES, MOST_FILES_IN_CORE = 18, 8


@pytest.fixture(scope="module")
def sources():
    layers = {entry.split("/")[0] for entry in ORDER}
    files = (file for layer in layers for file in (ROOT / layer).rglob("*.py"))
    return {file.relative_to(ROOT).as_posix()[:-3]: file.read_text("utf-8") for file in files}


def imports(sources):
    """The modules that each module imports, also inside functions and for type checking."""
    found = {module: set() for module in sources}
    for module, source in sources.items():
        for node in ast.walk(ast.parse(source)):
            if isinstance(node, ast.ImportFrom) and node.level:
                parts = module.split("/")[: -node.level] + (node.module or "").split(".")
                base = "/".join(filter(None, parts))
                for alias in node.names:
                    named = f"{base}/{alias.name}"
                    options = (named, f"{named}/__init__", base, f"{base}/__init__")
                    found[module].add(next(each for each in options if each in sources))
    return found


def rank(module):
    entries = (entry for entry in ORDER if f"{module}/".startswith(f"{entry}/"))
    return ORDER.index(max(entries, key=len))


def upward(sources):
    pairs = ((one, other) for one, others in imports(sources).items() for other in others)
    return [(one, other) for one, other in pairs if rank(other) > rank(one)]


def test_folders_import_only_those_below_them(sources):
    assert not upward(sources)


def test_no_files_import_each_other(sources):
    assert len(list(TopologicalSorter(imports(sources)).static_order())) == len(sources)


def test_a_late_import_upward_and_a_circle_are_noticed(sources):
    broken = {**sources, "core/image/window": "def late():\n    from ..ers import stitching"}
    assert upward(broken) == [("core/image/window", "core/ers/stitching")]
    with pytest.raises(CycleError):
        TopologicalSorter(imports(broken)).prepare()


def test_every_folder_is_small_and_says_where_to_start(sources):
    for folder, count in Counter(module.rpartition("/")[0] for module in sources).items():
        assert folder in ORDER
        assert count <= (MOST_FILES_IN_CORE if folder == "core" else MOST_FILES), folder
        assert "Start with" in ast.get_docstring(ast.parse(sources[f"{folder}/__init__"])), folder


def test_algorithms_import_late_only_where_a_run_begins(sources):
    late = {
        function.name
        for module, source in sources.items()
        if module.startswith("algorithms/")
        for function in ast.walk(ast.parse(source))
        if isinstance(function, ast.FunctionDef)
        and any(isinstance(node, ast.ImportFrom) and node.level for node in ast.walk(function))
    }
    assert late == {"execute", "_run"}


def test_no_two_classes_of_the_engine_share_a_name(sources):
    names = Counter(
        node.name
        for module, source in sources.items()
        if module.startswith("core/")
        for node in ast.parse(source).body
        if isinstance(node, ast.ClassDef) and not node.name.startswith("_")
    )
    assert [name for name, count in names.items() if count > 1] == []
