"""Plane geometry of chains of segments, each given as an array (points, 2)."""

import itertools

import numpy as np

from hopfgen.arrays import RealArray


def intersections(first: RealArray, second: RealArray) -> list[tuple[int, float, int, float]]:
    """Return (i, s, j, t) wherever segment i of `first` meets segment j of `second`.

    s and t are fractions of those segments. If the two are one object, neighbours do not count.
    """
    (low, high), (other_low, other_high) = _boxes(first), _boxes(second)
    is_near = (low[:, None, 0] <= other_high[:, 0]) & (high[:, None, 0] >= other_low[:, 0])
    is_near &= (low[:, None, 1] <= other_high[:, 1]) & (high[:, None, 1] >= other_low[:, 1])
    i, j = np.nonzero(np.triu(is_near, 2) if first is second else is_near)
    along, other, gap = first[i + 1] - first[i], second[j + 1] - second[j], second[j] - first[i]
    area = _cross(along, other)
    s, t = _cross(gap, other) / area, _cross(gap, along) / area
    is_transversal = np.abs(area) > 1e-9 * np.hypot(*along.T) * np.hypot(*other.T)
    meet = is_transversal & (np.maximum(np.abs(s - 0.5), np.abs(t - 0.5)) <= 0.5 + 1e-9)
    return list(zip(*(part[meet].tolist() for part in (i, s, j, t)), strict=True))


def distance(line: RealArray, point: RealArray) -> float:
    """Return the distance from a point to a line, in any number of dimensions."""
    chords, offsets = np.diff(line, axis=0), point - line[:-1]
    places = np.nan_to_num((offsets * chords).sum(axis=1) / (chords * chords).sum(axis=1))
    return float(np.linalg.norm(offsets - np.clip(places, 0, 1)[:, None] * chords, axis=1).min())


def rising_pieces(line: RealArray) -> list[RealArray]:
    """Cut a line where it turns vertically, drop its level parts, and make each piece rise."""
    slopes = np.sign(np.diff(line[:, 1]))
    cuts = [0, *(np.flatnonzero(np.diff(slopes)) + 1), len(slopes)]
    return [
        line[start : stop + 1][:: int(slopes[start])]
        for start, stop in itertools.pairwise(cuts)
        if slopes[start]
    ]


def _boxes(line: RealArray) -> tuple[RealArray, RealArray]:
    return np.minimum(line[:-1], line[1:]) - 1e-12, np.maximum(line[:-1], line[1:]) + 1e-12


def _cross(a: RealArray, b: RealArray) -> RealArray:
    return a[:, 0] * b[:, 1] - a[:, 1] * b[:, 0]
