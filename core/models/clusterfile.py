"""A cluster model as a JSON object. docs/formats.md describes each version; none ever changes."""

from __future__ import annotations

from dataclasses import replace
from typing import Any, cast

import numpy as np

from ..image.features import Projection
from ..mapping.discriminants import LEAST_BRIGHTNESS, Brightness, Discriminants
from ..mapping.gaussianmodel import GaussianModel
from ..mapping.model import ClusterModel
from ..mapping.tree import Tree
from ..mapping.treemodel import TreeModel
from ..numerics.bisection import Bisections
from . import parts
from .entries import Damaged, Entry
from .parts import LARGEST_FEATURE, read_matrix
from .saved import SavedModel
from .treefile import parents_in

FORMAT = "s2dl-cluster-model"
VERSION = 2
MOST_CLUSTERS = 1000
MOST_BISECTIONS = 10_000
MOST_STEPS = 1000


def document(saved: SavedModel) -> dict[str, Any]:
    """A model with a Gaussian for each cluster is version 1, and one with a tree version 2."""
    model, clusters = cast(ClusterModel, saved.model), parts.legend_values(saved.legend)
    mapping = parts.mapping_value(model.mapping, model.gaussians)
    if isinstance(model, TreeModel):
        mapping.update(leak=model.mapping.leak, **({"quick": True} if model.mapping.quick else {}))
        version, learnt = 2, {"clusters": clusters, **_tree(model)}
    else:
        both = zip(clusters, parts.gaussian_values(model.gaussians))
        version, learnt = 1, {"clusters": [{**entry, **gaussian} for entry, gaussian in both]}
    return {
        "format": FORMAT,
        "version": version,
        "image": parts.layout_value(saved.layout),
        **({"site": parts.site_value(saved.site)} if saved.site else {}),
        "mapping": {
            **mapping,
            "superpixel_area": model.superpixel_area,
            "min_patch": model.min_patch,
        },
        **learnt,
        "bands": parts.band_values(model.bands, model.mapping.projection),
    }


def read(root: Entry) -> SavedModel:
    has_tree = root["version"].whole(1, VERSION) > 1
    clusters = root["clusters"].items(1, MOST_CLUSTERS)
    for number, cluster in enumerate(clusters, 1):
        if cluster["number"].whole(1, MOST_CLUSTERS) != number:
            raise cluster["number"].must_be(f"{number}, its place in the list")
    mapping, (bands, projection) = root["mapping"], parts.read_bands(root["bands"], has_tree)
    fitted, features, area = clusters, projection.weights.shape[1], mapping["superpixel_area"]
    if has_tree:
        discriminants = _discriminants(root["discriminants"], projection)
        fitted, features = root["leaves"].items(1, MOST_CLUSTERS), discriminants.own.shape[1]
    model: ClusterModel = GaussianModel(
        bands,
        parts.read_min_patch(mapping["min_patch"]),
        parts.read_mapping(mapping, projection),
        parts.read_gaussians(fitted, features, mapping),
        None if area.value is None else area.number(1, 1e15),
        None,
    )
    if has_tree:
        model = _with_tree(model, discriminants, root, len(clusters))
    legend = parts.read_legend(clusters, range(1, len(clusters) + 1))
    site = parts.read_site(root["site"]) if "site" in root else None
    return SavedModel(model, parts.read_layout(root["image"], bands), legend, site=site)


def _tree(model: TreeModel) -> dict[str, Any]:
    planes = model.bisections
    leaves = [
        {"parent": int(parent), "cluster": int(cluster) + 1}
        for parent, cluster in zip(model.whole_tree.parents, model.clusters)
    ]
    gaussians = parts.gaussian_values(model.gaussians)
    return {
        "discriminants": _discriminants_value(model.discriminants),
        "leaves": [
            {**leaf, "spectrum": spectrum.tolist(), **gaussian}
            for leaf, spectrum, gaussian in zip(leaves, model.spectra, gaussians)
        ],
        "bisections": [
            {**leaf, "normal": normal.tolist(), "offset": float(offset)}
            for leaf, normal, offset in zip(
                leaves[len(model.tree) :], planes.normals, planes.offsets
            )
        ],
    }


def _discriminants_value(discriminants: Discriminants) -> dict[str, Any]:
    """The format always has the terms of brightness. Where the model has none, they weigh 0."""
    centre, brightness = discriminants.centre, discriminants.brightness
    unused = 0 if brightness else len(centre) + 1
    return {
        "steps": int(discriminants.steps),
        "brightness_slopes": brightness.slopes.tolist() if brightness else [0] * len(centre),
        "brightness_level": float(brightness.level) if brightness else 1,
        "centre": np.pad(centre, (0, unused)).tolist(),
        "own": np.pad(discriminants.own, [(0, unused), (0, 0)]).tolist(),
        "around": np.pad(discriminants.around, [(0, unused), (0, 0)]).tolist(),
    }


def _discriminants(entry: Entry, projection: Projection) -> Discriminants:
    features = projection.weights.shape[1]
    terms = 2 * features + 1
    own = read_matrix(entry["own"].items(terms, terms))
    around = read_matrix(entry["around"].items(terms, terms), own.shape[1])
    centre = entry["centre"].vector(terms, LARGEST_FEATURE)
    largest_term = max(projection.largest().max(), 1) / LEAST_BRIGHTNESS + np.abs(centre).max()
    if largest_term * (np.abs(own) + np.abs(around)).sum(axis=0).max() > LARGEST_FEATURE:
        raise Damaged("the weights of its discriminants are too large")
    brightness = Brightness(
        entry["brightness_slopes"].vector(features, LARGEST_FEATURE),
        entry["brightness_level"].number(-LARGEST_FEATURE, LARGEST_FEATURE),
    )
    steps = entry["steps"].whole(0, MOST_STEPS)
    if own[features:].any() or around[features:].any():
        return Discriminants(centre, own, around, steps, brightness)
    return Discriminants(centre[:features], own[:features], around[:features], steps)


def _with_tree(
    model: ClusterModel, discriminants: Discriminants, root: Entry, count: int
) -> TreeModel:
    """For a model with a Gaussian for each of the file's leaves, which make ``count`` clusters."""
    leaves = root["leaves"].items(1, len(model.gaussians.weights))
    planes, dimensions = root["bisections"].items(0, MOST_BISECTIONS), discriminants.own.shape[1]
    quick = "quick" in root["mapping"] and root["mapping"]["quick"].flag()
    mapping = replace(model.mapping, leak=root["mapping"]["leak"].number(0, 1), quick=quick)
    return TreeModel(
        **{**vars(model), "mapping": mapping},
        discriminants=discriminants,
        tree=Tree(parents_in([leaf["parent"] for leaf in leaves])),
        bisections=Bisections(
            parents_in([plane["parent"] for plane in planes], len(leaves)),
            read_matrix([plane["normal"] for plane in planes], dimensions),
            np.array([plane["offset"].number() for plane in planes]),
        ),
        spectra=read_matrix([leaf["spectrum"] for leaf in leaves]),
        clusters=np.array([leaf["cluster"].whole(1, count) - 1 for leaf in leaves + planes]),
        cluster_count=count,
    )
