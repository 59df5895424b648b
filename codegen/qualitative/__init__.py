"""Qualitative results: a bound on the population, positivity, and Lyapunov functionals."""

from hopfgen.codegen.qualitative.context import Context
from hopfgen.codegen.qualitative.findings import Finding, Status
from hopfgen.codegen.qualitative.lyapunov import FunctionalCheck, check_functional
from hopfgen.codegen.qualitative.orthant import orthant_invariance
from hopfgen.codegen.qualitative.population import Population, total_population

__all__ = [
    "Context",
    "Finding",
    "FunctionalCheck",
    "Population",
    "Status",
    "check_functional",
    "orthant_invariance",
    "total_population",
]
