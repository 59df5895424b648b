"""Jinja2 templates for Cython, LaTeX and HTML."""
