"""Qualitative results: bounds, positivity and Lyapunov functionals."""
