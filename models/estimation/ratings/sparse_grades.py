"""Merging neighbouring grades that have too few obligors (El Ghaoui 2.2.1)."""

from dataclasses import replace

import numpy as np

from models.arrays import Array
from models.estimation.ratings.records import Records

_LONGEST_PART = 48  # of a merged label, so that it is still short enough to be a label


def sparse_groups(at_risk: Array, least: float) -> list[list[int]]:
    """The thinnest group joins its thinner neighbour, until each has `least` or one is left."""
    groups = [[grade] for grade in range(len(at_risk))]
    while len(groups) > 1 and min(sizes := [at_risk[group].sum() for group in groups]) < least:
        thinnest = int(np.argmin(sizes))
        neighbours = [place for place in (thinnest + 1, thinnest - 1) if 0 <= place < len(groups)]
        better = min(thinnest, min(neighbours, key=sizes.__getitem__))
        groups[better : better + 2] = [groups[better] + groups[better + 1]]
    return groups


def merge_grades(records: Records, groups: list[list[int]]) -> Records:
    """The records on the coarser scale, where a move within a group is no move."""
    old = records.scale
    names = [
        f"{old.grades[group[0]][:_LONGEST_PART]} to {old.grades[group[-1]][:_LONGEST_PART]}"
        if len(group) > 1
        else old.grades[group[0]]
        for group in groups
    ]
    scale = replace(old, performing=tuple(names))
    performing = [place for place, group in enumerate(groups) for _ in group]
    places = np.array([*performing, *range(len(groups), len(scale.grades) + 1)])
    return replace(records, scale=scale, state=places[records.state])
