"""From named clusters to classes: which merge, and each class's value and colour."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import count

import numpy as np

from ..errors import S2DLError
from ..runtime.progress import Progress
from .classes import (
    LARGEST_NUMBER,
    MOST_CLASSES,
    Classes,
    GivenClass,
    class_key,
    is_cluster,
    listed,
    split_code,
)
from .customary import keeps_color
from .legend import Legend
from .numbering import number_classes
from .palette import Color
from .picking import class_colors


@dataclass(frozen=True)
class MapValue:
    """One value of a label raster, with what its legend says.

    Unless it ``is_named``, it is a cluster, and its ``name`` at most a placeholder such as
    “Cluster 3”. ``recolored`` means by the user.
    """

    value: int
    pixels: int
    name: str = ""
    color: Color | None = None
    recolored: bool = False
    is_named: bool = False


@dataclass(frozen=True)
class Naming:
    """``labels`` gives each of the ``clusters`` its entry in the ``legend``, counted from 1."""

    clusters: Sequence[MapValue]
    labels: np.ndarray
    legend: Legend

    def members(self) -> list[list[MapValue]]:
        """The clusters of each entry."""
        members: list[list[MapValue]] = [[] for _ in self.legend.values]
        for cluster, label in zip(self.clusters, self.labels.tolist()):
            members[label - 1].append(cluster)
        return members


def checked_names(
    pairs: Iterable[tuple[int, GivenClass]], values: Sequence[int], source: str
) -> dict[int, GivenClass]:
    """Each cluster's class, from the pairs that the parameter ``source`` gives."""
    known = set(values)
    names: dict[int, GivenClass] = {}
    for value, given in pairs:
        if value not in known:
            raise S2DLError(
                f"{source} names cluster {value}, which does not exist: INPUT has the clusters "
                f"{_spans(values)}. Check that the names belong to this map."
            )
        key = class_key(given.name)
        if key and class_key(names.setdefault(value, given).name) != key:
            raise S2DLError(
                f"{source} gives cluster {value} two names, “{names[value].name}” and "
                f"“{given.name}”: keep one. If the cluster holds both, divide it with “More or "
                "fewer clusters”."
            )
    return names


def name_clusters(
    clusters: Sequence[MapValue],
    names: Mapping[int, GivenClass],
    progress: Progress,
    has_codes: bool = False,
    legend: Sequence[GivenClass] = (),
) -> Naming:
    """``names`` go before those that the clusters have. Clusters without a name come last.

    If the map ``has_codes``, its values are classes already, and keep their codes and colours.
    """
    given = [_class_of(each, names.get(each.value)) for each in clusters]
    waiting = {class_key(_title(each)) for each, one in zip(clusters, given) if not one.name}
    # A cluster can be named after another, which merges the two.
    joins = [class_key(one.name) in waiting or is_cluster(one.name) for one in given]
    named = [GivenClass(None, "") if is_joining else one for one, is_joining in zip(given, joins)]
    kept = _kept_codes(clusters, named) if has_codes else {}
    classes, numbers = number_classes(named, progress, kept, legend)

    entries, unnamed = dict(classes.names), dict[str, int]()
    taken = {*entries, *(each.code or 0 for each in legend)}
    own = {class_key(_title(each)): each.value for each in clusters if has_codes}
    free = count(max([0, *taken, *own.values()]) + 1)
    titles = {at: given[at].name or _title(e) for at, e in enumerate(clusters) if not numbers[at]}
    for at in sorted(titles, key=lambda at: int(class_key(titles[at]).split()[-1])):
        key = class_key(titles[at])
        if key not in unnamed:
            unnamed[key] = own[key] if own.get(key, 0) > 0 and own[key] not in taken else next(free)
        numbers[at] = unnamed[key]
        entries.setdefault(numbers[at], titles[at])
    if len(entries) > MOST_CLASSES or max(entries) > LARGEST_NUMBER:
        raise S2DLError(
            f"The map would have {len(entries):,} classes, numbered up to {max(entries):,}, and "
            f"can have {MOST_CLASSES:,}: check that INPUT is a map of clusters, and name them all."
        )
    entries = dict(sorted(entries.items()))
    labels = np.searchsorted(list(entries), numbers) + 1
    _log([entries[number] for number in unnamed.values()], len(classes.names), progress)
    colors = _colors(entries, classes, clusters, numbers, has_codes)
    return Naming(clusters, labels, Legend.of_classes(entries, colors))


def _class_of(cluster: MapValue, given: GivenClass | None) -> GivenClass:
    """A class that is given only its own code stays as it is."""
    if given and not (cluster.is_named and class_key(given.name) == str(cluster.value)):
        return given
    return GivenClass(None, cluster.name if cluster.is_named else "")


def _title(cluster: MapValue) -> str:
    """That of a cluster without a name."""
    is_title = (
        cluster.name and not cluster.is_named and class_key(cluster.name) != str(cluster.value)
    )
    return cluster.name if is_title else f"Cluster {cluster.value}"


def _kept_codes(clusters: Sequence[MapValue], given: Sequence[GivenClass]) -> dict[int, str]:
    """The names by code. A name that the map has keeps its code, and a new name takes the lowest
    code of the values that get it, unless that is given to another class.
    """
    uncoded = {class_key(each.name) for each in given if not each.code}
    kept = {e.value: e.name for e in clusters if e.is_named and class_key(e.name) in uncoded}
    stated = [split_code(each.name, each.code).code for each in given]
    claimed, placed = set(stated), set(map(class_key, kept.values()))
    for cluster, each, code in zip(clusters, given, stated):
        is_free = cluster.value > 0 and cluster.value not in kept and cluster.value not in claimed
        if is_free and each.name and not code and class_key(each.name) not in placed:
            kept[cluster.value] = each.name
            placed.add(class_key(each.name))
    return kept


def _colors(
    entries: Mapping[int, str],
    classes: Classes,
    clusters: Sequence[MapValue],
    numbers: Sequence[int],
    has_codes: bool,
) -> list[Color]:
    """A class keeps a colour that the legend or the user gave it, or that it had in a class map.

    Otherwise it goes by its name, and then by its largest cluster. Unnamed clusters keep theirs.
    """
    leaders: dict[int, MapValue] = {}
    areas = dict.fromkeys(entries, 0)
    for cluster, number in sorted(
        zip(clusters, numbers), key=lambda e: (e[0].recolored, e[0].pixels)
    ):
        leaders[number] = cluster
        areas[number] += cluster.pixels
    before = {class_key(each.name): each for each in clusters if has_codes and each.is_named}
    kept = dict(classes.colors)
    for number in sorted(entries, key=lambda number: -areas[number]):
        name, leader = entries[number], leaders[number]
        suits = keeps_color(leader.name, name)
        earlier = before.get(class_key(name), leader if before and suits else None)
        color = (earlier or leader).color if earlier or number not in classes.names else None
        color = leader.color if leader.recolored else None if color in kept.values() else color
        if color:
            kept.setdefault(number, color)
    wished = [leaders[number].color for number in entries]
    return class_colors([*entries.values()], [*map(kept.get, entries)], wished, [*areas.values()])


def _log(unnamed: list[str], named: int, progress: Progress) -> None:
    if not named:
        progress.warn(
            "No cluster has a name. Give NAMES, TABLE or SAMPLES, or first type the names into "
            "the layer's legend, under Properties ▸ Symbology."
        )
    if unnamed:
        progress.warn(f"Without a name, and so each a class of its own: {listed(unnamed, 50)}.")


def _spans(values: Sequence[int]) -> str:
    """Rising numbers, such as “1 to 4, 7”."""
    runs = np.split(np.array(values), np.flatnonzero(np.diff(values) != 1) + 1)
    return listed([f"{run[0]} to {run[-1]}" if len(run) > 1 else f"{run[0]}" for run in runs], 10)
