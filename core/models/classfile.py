"""A class model as a JSON object: named clusters, or a classifier. See docs/formats.md."""

from __future__ import annotations

from dataclasses import replace
from typing import Any, cast

import numpy as np

from ..guided import regression
from ..guided.classifier import Classifier
from ..guided.classifying import MOST_CLASSES as MOST_SCORES
from ..guided.kernel import VIEW_NAMES, Views
from ..guided.learning import Scorer
from ..guided.mixing import Mix
from ..guided.places import Exceptions
from ..guided.views import TEXTURE_FEATURES, ViewTransforms
from ..image.basis import Basis
from ..image.features import Projection
from ..legend.classes import LARGEST_NUMBER, MOST_CLASSES
from ..legend.legend import Legend
from ..mapping.model import ClusterModel
from . import clusterfile, parts
from .entries import Damaged, Entry
from .parts import LARGEST_FEATURE, read_matrix
from .saved import SavedModel, Site

FORMAT = "s2dl-class-model"
VERSION = 2
MOST_CENTRES = 10_000
# Distances are divided by reaches and tolerances, and must stay finite.
LENGTHS = 1e-6, 1e6


def document(saved: SavedModel) -> dict[str, Any]:
    """In the earliest version that can hold the model, so that older plugins read what they can."""
    model, legend, version = saved.model, saved.legend, 1
    if isinstance(model, Classifier):
        version = 1 if model.transforms.texture is None else 2
        learnt = {"classifier": _classifier_value(model, saved)}
    else:
        entries = cast(np.ndarray, cast(ClusterModel, model).classes).tolist()
        clusters = Legend.of_clusters([legend.colors[entry] for entry in entries])
        learnt = {
            "clusters": {
                "classes": [legend.values[entry] for entry in entries],
                "model": clusterfile.document(replace(saved, legend=clusters)),
            }
        }
    return {
        "format": FORMAT,
        "version": version,
        "classes": parts.legend_values(legend),
        "min_patch": saved.min_patch,
        **learnt,
    }


def read(root: Entry) -> SavedModel:
    entries = root["classes"].items(1, MOST_CLASSES)
    numbers = [entry["number"].whole(1, LARGEST_NUMBER) for entry in entries]
    if numbers != sorted(set(numbers)):
        raise root["classes"].must_be("in the order of their numbers, each of them once")
    legend, least = parts.read_legend(entries, numbers), parts.read_min_patch(root["min_patch"])
    if "clusters" not in root:
        saved = _classifier(root["classifier"], legend, root["version"].whole(1, VERSION))
        return replace(saved, min_patch=least)
    saved = clusterfile.read(root["clusters"]["model"])
    count = len(saved.legend)
    return saved.renamed(_labels(root["clusters"]["classes"], count, count, legend), legend, least)


def _classifier_value(classifier: Classifier, saved: SavedModel) -> dict[str, Any]:
    views, scorer, site = classifier.transforms, classifier.scorer, cast(Site, saved.site)
    mean = scorer.mean
    value: dict[str, Any] = {
        "classes": [saved.legend.values[label - 1] for label in scorer.labels.tolist()],
        "image": parts.layout_value(saved.layout),
        "site": parts.site_value(site),
        "mapping": {
            **parts.mapping_value(views.mapping, views.spread),
            "min_patch": classifier.min_patch,
        },
        "spread": parts.gaussian_values(views.spread)[0],
        "views": {
            "weights": list(mean.mix.weights),
            "offset": mean.mix.offset,
            "black": views.basis.black.tolist(),
            "beyond": views.basis.beyond,
            "white_scale": views.white_scale,
            "shape_centre": views.shape_centre.tolist(),
            "to_white": views.to_white.tolist(),
            "to_shape": views.to_shape.tolist(),
            "to_place": views.to_place.tolist(),
        },
        "centres": [
            {"coefficients": coefficients.tolist(), "views": [row.tolist() for row in rows]}
            for coefficients, *rows in zip(mean.coefficients, *mean.centres.arrays)
        ],
        "bands": parts.band_values(classifier.bands, views.basis.projection),
    }
    if views.texture is not None:
        value["views"].update(texture=views.texture, reach=mean.mix.reach)
        for centre, share in zip(value["centres"], mean.shares.tolist()):
            centre["share"] = share
        value["exceptions"] = scorer.exceptions and _exceptions_value(scorer.exceptions)
    return value


def _exceptions_value(exceptions: Exceptions) -> dict[str, Any]:
    spots = zip(exceptions.columns.tolist(), exceptions.reaches.tolist(), exceptions.spots.tolist())
    return {
        "tolerance": exceptions.tolerance,
        "spots": [
            {"score": column + 1, "reach": reach, "view": view} for column, reach, view in spots
        ],
    }


def _classifier(root: Entry, legend: Legend, version: int) -> SavedModel:
    bands, projection = parts.read_bands(
        root["bands"], roots=version > 1 and "origin" in root["bands"].items(1, parts.MOST_BANDS)[0]
    )
    transforms, views = _transforms(root, projection, version), root["views"]
    labels = _labels(root["classes"], 2, MOST_SCORES, legend)
    if len(legend) > MOST_SCORES:
        raise Damaged(f"a classifier has at most {MOST_SCORES} classes")
    white, shape = transforms.to_white.shape[1], transforms.to_shape.shape[1]
    centres, count = root["centres"].items(1, MOST_CENTRES), len(VIEW_NAMES)
    rows = zip(*(centre["views"].items(count, count) for centre in centres))
    region = white + (min(white, TEXTURE_FEATURES) if version > 1 else 0)
    arrays = map(read_matrix, map(list, rows), (shape, white, region, region + 2))
    weights = tuple(weight.number(0, 2) for weight in views["weights"].items(count, count))
    shares, reach, exceptions = np.ones(len(centres)), 1.0, None
    if version > 1:
        shares = np.array([centre["share"].number(0, 1) for centre in centres])
        reach = views["reach"].number(*LENGTHS)
        exceptions = _exceptions(root["exceptions"], region + 2, len(labels))
    mean = regression.PosteriorMean(
        Views(tuple(array.astype(np.float32) for array in arrays)),
        shares,
        read_matrix([centre["coefficients"] for centre in centres], len(labels)),
        Mix(weights, views["offset"].number(0, LARGEST_FEATURE), reach=reach),
    )
    least = parts.read_min_patch(root["mapping"]["min_patch"])
    classifier = Classifier(bands, least, transforms, Scorer(mean, labels, exceptions))
    layout = parts.read_layout(root["image"], bands)
    return SavedModel(classifier, layout, legend, site=parts.read_site(root["site"]))


def _exceptions(root: Entry, features: int, scores: int) -> Exceptions | None:
    if root.value is None:
        return None
    spots = root["spots"].items(1, MOST_CENTRES)
    return Exceptions(
        read_matrix([spot["view"] for spot in spots], features).astype(np.float32),
        np.array([spot["score"].whole(0, scores) - 1 for spot in spots]),
        np.array([spot["reach"].number(*LENGTHS) for spot in spots]),
        root["tolerance"].number(*LENGTHS),
    )


def _transforms(root: Entry, projection: Projection, version: int) -> ViewTransforms:
    views, features = root["views"], projection.weights.shape[1]
    to_white = read_matrix(views["to_white"].items(features, features))
    to_shape = read_matrix(views["to_shape"].items(features + 1, features + 1))
    scale = views["white_scale"].number(0, LARGEST_FEATURE)
    black = views["black"].vector(features, LARGEST_FEATURE)
    centre = views["shape_centre"].vector(features + 1, LARGEST_FEATURE)
    largest = max(projection.largest().max(), np.abs(black).max(), np.abs(centre).max(), 1)
    gain = max(max(scale, 1) * np.abs(to_white).sum(axis=0).max(), np.abs(to_shape).sum())
    if largest * gain > LARGEST_FEATURE:
        raise Damaged("the weights of its views are too large")
    return ViewTransforms(
        Basis(projection, black, views["beyond"].number(0, LARGEST_FEATURE)),
        parts.read_mapping(root["mapping"], projection.then(to_white)),
        to_white,
        scale,
        to_shape,
        centre.astype(np.float32),
        read_matrix(views["to_place"].items(3, 3), 2),
        parts.read_gaussians([root["spread"]], to_white.shape[1], root["mapping"]),
        views["texture"].number(0, 1000) if version > 1 else None,
    )


def _labels(entry: Entry, least: int, most: int, legend: Legend) -> np.ndarray:
    """For a list of class numbers, their places in the legend, from 1."""
    labels, items = (
        {number: at for at, number in enumerate(legend.values, 1)},
        entry.items(least, most),
    )
    for item in items:
        if item.whole(1, LARGEST_NUMBER) not in labels:
            raise item.must_be("the number of one of the classes")
    return np.array([labels[int(item.value)] for item in items])
