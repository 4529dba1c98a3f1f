"""The report that sets clustering methods side by side."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np

from ..core.evaluation.accuracy import Assessment, assess
from ..core.evaluation.comparison.methods import Method
from ..core.evaluation.comparison.run import Comparison, MethodMap
from ..core.evaluation.truth import Truth
from ..core.image.preview import Preview
from ..core.image.scene import Scene
from ..core.legend.classes import Classes
from ..core.legend.palette import label_color
from ..core.runtime.progress import Progress
from ..core.runtime.workers import Workers
from .parts import maps, page
from .parts.heatmap import Side, heat_map
from .parts.markup import Html, join
from .parts.matched import class_legend, matched_map, reference_figure
from .parts.ramps import WHITE_TO_BLUE, ramp_key
from .parts.run import Run, run_section

LONGEST_SIDE = 600
MOST_CHARTED_CLASSES = 60
Scores = Mapping[Method, Assessment]


def comparison_report(
    scene: Scene,
    result: Comparison,
    scores: Scores,
    known: tuple[Truth, Classes] | None,
    run: Run,
    workers: Workers,
    progress: Progress,
) -> str:
    """The HTML. Without a reference, ``known`` is None and ``scores`` is empty."""
    preview = Preview.of(scene.window, LONGEST_SIDE)
    pictures = [preview.of_plane(entry.labels) for entry in result.entries]
    figures = [maps.image_figure(scene, preview, workers, progress)]
    if known:
        figures.append(reference_figure(*known, preview, progress))
        key = join(page.aside("A cluster has the colour of its class."), class_legend(*known))
    else:
        key = page.aside("A cluster has the colour of the one that it matches in the first map.")
    for entry, picture in zip(result.entries, pictures):
        figures.append(_map_figure(entry, picture, pictures[0], scores, known))
    per_row = 4 if len(figures) in (4, 7, 8) or len(figures) > 9 else min(len(figures), 3)
    return page.page(
        "Comparison of clustering methods",
        run.subject,
        page.tiles(_headlines(result, scores)),
        page.warnings(run.journal.warnings),
        _results_section(result, scores),
        page.section("Maps", page.columns(figures, per_row), key, maps.reduction_note(preview)),
        _classes_section(scores, *known) if known else Html(),
        _agreement_section(result.entries, pictures),
        _methods_section(result),
        run_section(run),
    )


def _headlines(result: Comparison, scores: Scores) -> list[tuple[str, str]]:
    quickest = min(result.entries, key=lambda entry: entry.seconds)
    tiles = [
        (str(result.clusters), "clusters asked of each method"),
        (quickest.method.title, f"quickest, {quickest.seconds:,.1f} s"),
    ]
    if scores:
        best = max(scores, key=lambda method: scores[method].oa)
        tiles.append((best.title, f"highest overall accuracy, {page.percent(scores[best].oa)}"))
    return tiles


def _results_section(result: Comparison, scores: Scores) -> Html:
    header, rows = ["Method", "Band", "Clusters", "Seconds"], []
    notes = [
        "Every method ran with its defaults, and none was tuned. Methods that share a neighbour "
        "search are each charged its full time."
    ]
    for band, entry in enumerate(result.entries, 1):
        row: list[object] = [entry.method.title, band, entry.count, page.decimal(entry.seconds, 1)]
        if each := scores.get(entry.method):
            row += map(page.decimal, (each.aa, each.kappa, each.nmi, each.ari, each.oa))
            row.append(page.bar(each.oa, label_color(1)))
        rows.append(row)
    if scores:
        header += ["AA", "κ", "NMI", "ARI", "OA", ""]
        notes.append(
            "OA is overall accuracy and AA the mean accuracy of the classes. They and κ follow "
            "one-to-one matching on the same reference pixels, which flatters every method."
        )
    return page.section("Results", page.table(header, rows), *map(page.aside, notes))


def _map_figure(
    entry: MethodMap,
    picture: np.ndarray,
    first: np.ndarray,
    scores: Scores,
    known: tuple[Truth, Classes] | None,
) -> Html:
    title, caption = entry.method.title, f"{entry.seconds:,.1f} s"
    if known:
        score = scores[entry.method]
        drawn = matched_map(picture, title, score.matches, known[1].color)
        return page.figure(title, drawn, f"OA {page.decimal(score.oa)}, {caption}")
    matches = assess(picture, first).matches if first.any() else {}
    return page.figure(title, matched_map(picture, title, matches, label_color), caption)


def _classes_section(scores: Scores, truth: Truth, classes: Classes) -> Html:
    if len(truth.classes) > MOST_CHARTED_CLASSES:
        return Html()
    shares = np.array([score.producers for score in scores.values()])
    rows = Side("Method", [method.title for method in scores])
    columns = Side("Reference class", list(map(classes.name, truth.classes.tolist())))
    texts = [[f"{100 * share:.0f}" for share in row] for row in shares]
    chart = heat_map(shares, rows, columns, (0, 1), texts)
    key = ramp_key(WHITE_TO_BLUE, "0 %", "100 %")
    return page.section("Classes", page.figure("Per cent of each class that was found", chart, key))


def _agreement_section(entries: Sequence[MethodMap], pictures: Sequence[np.ndarray]) -> Html:
    if len(entries) < 2 or not pictures[0].any():
        return Html()
    indices = np.array([[assess(one, other).ari for other in pictures] for one in pictures])
    side = Side("Method", [entry.method.title for entry in entries])
    texts = [[page.decimal(index, 2) for index in row] for row in indices]
    chart = heat_map(indices, side, side, (0, 1), texts)
    key = ramp_key(WHITE_TO_BLUE, "0, as by chance", "1, the same map")
    return page.section("Agreement", page.figure("Adjusted Rand index of the pictures", chart, key))


def _methods_section(result: Comparison) -> Html:
    rows = [(entry.method.title, entry.method.summary) for entry in result.entries]
    rows += [(method.title, f"Skipped. {reason}") for method, reason in result.skipped.items()]
    return page.section("Methods", page.table(("Method", "What it does"), rows))
