"""Equilibria, characteristic roots, and the points where stability changes."""
