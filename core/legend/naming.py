"""From named clusters to classes: which merge, and each class's value and colour."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from ..errors import S2DLError
from ..runtime.progress import Progress
from .classes import (
    LARGEST_NUMBER,
    MOST_CLASSES,
    class_key,
    is_cluster,
    is_placeholder,
    listed,
    number_classes,
)
from .legend import Legend
from .palette import Color
from .picking import Picker


@dataclass(frozen=True)
class MapValue:
    """One value of a label raster, with what its legend says. ``recolored`` means by the user."""

    value: int
    pixels: int
    name: str = ""
    color: Color | None = None
    recolored: bool = False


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
    pairs: Iterable[tuple[int, str]], values: Sequence[int], source: str
) -> dict[int, str]:
    """Each cluster's name, from the pairs that the parameter ``source`` gives."""
    known = set(values)
    names: dict[int, str] = {}
    for value, name in pairs:
        if value not in known:
            raise S2DLError(
                f"{source} names cluster {value}, which does not exist: INPUT has the clusters "
                f"{_spans(values)}. Check that the names belong to this map."
            )
        if class_key(name) and class_key(names.setdefault(value, name)) != class_key(name):
            raise S2DLError(
                f"{source} gives cluster {value} two names, “{names[value]}” and “{name}”: keep "
                "one. If the cluster holds both, divide it with “More or fewer clusters”."
            )
    return names


def name_clusters(
    clusters: Sequence[MapValue], names: Mapping[int, str], progress: Progress
) -> Naming:
    """``names`` go before those that the clusters have. Classes are numbered like any others, and
    clusters without a name follow them.
    """
    given = [names.get(each.value) or _own_name(each) for each in clusters]
    waiting = {class_key(_placeholder(each)) for each, name in zip(clusters, given) if not name}
    # A cluster can be named after another, which merges the two.
    joining = [name if class_key(name) in waiting or is_cluster(name) else "" for name in given]
    classes, numbers = number_classes(
        ("" if joins else name for name, joins in zip(given, joining)), progress
    )
    entries, last = dict(classes.names), max(classes.names, default=0)
    unnamed: dict[str, int] = {}
    titles = {
        at: joining[at] or _placeholder(each) for at, each in enumerate(clusters) if not numbers[at]
    }
    for index in sorted(titles, key=lambda at: int(class_key(titles[at]).split()[-1])):
        numbers[index] = unnamed.setdefault(class_key(titles[index]), last + len(unnamed) + 1)
        entries.setdefault(numbers[index], titles[index])
    if len(entries) > MOST_CLASSES or max(entries) > LARGEST_NUMBER:
        raise S2DLError(
            f"The map would have {len(entries):,} classes, numbered up to {max(entries):,}, and "
            f"can have {MOST_CLASSES:,}: check that INPUT is a map of clusters, and name them all."
        )
    labels = np.searchsorted(list(entries), numbers) + 1
    members = Naming(clusters, labels, Legend.of_classes(entries)).members()
    _log([entries[number] for number in unnamed.values()], len(classes.names), progress)
    return Naming(clusters, labels, Legend.of_classes(entries, _colors(members)))


def _own_name(cluster: MapValue) -> str:
    key = class_key(cluster.name)
    return "" if key == str(cluster.value) or is_placeholder(key) else cluster.name


def _placeholder(cluster: MapValue) -> str:
    return cluster.name if is_placeholder(cluster.name) else f"Cluster {cluster.value}"


def _colors(members: list[list[MapValue]]) -> tuple[Color, ...]:
    """A class takes a colour that the user chose, else that of its largest cluster."""
    picker, leaders = Picker(), [max(each, key=_claim) for each in members]
    colors: dict[int, Color] = {}
    for index in sorted(range(len(leaders)), key=lambda at: _claim(leaders[at]), reverse=True):
        leader = leaders[index]
        if leader.color and (leader.recolored or leader.color not in colors.values()):
            colors[index] = leader.color
            picker.take(leader.color)
    return tuple(colors.get(index) or picker.pick(None) for index in range(len(members)))


def _claim(cluster: MapValue) -> tuple[bool, int]:
    return cluster.recolored, cluster.pixels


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
