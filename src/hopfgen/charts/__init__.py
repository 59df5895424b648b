"""Stability charts: the bifurcation curves in a rectangle of two parameters."""

from hopfgen.charts.assembly import chart
from hopfgen.charts.result import Chart, Curve, Patch, SpecialPoint, Stretch

__all__ = ["Chart", "Curve", "Patch", "SpecialPoint", "Stretch", "chart"]
