"""Solve the equilibrium equations as far as algebra goes."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import sympy as sp

from hopfgen.codegen import algebra
from hopfgen.codegen.budget import within_budget
from hopfgen.codegen.elimination import Link, eliminate
from hopfgen.codegen.partials import derivative
from hopfgen.codegen.polynomials import NotEliminableError
from hopfgen.codegen.terms import additive_terms, by_core

_SOLVE_SECONDS = 1.5
_LONGEST_CLOSED_FORM = 1000
_LONGEST_SUBSTITUTED = 60


@dataclass
class Branch:
    """One family of equilibria. Unknowns that it does not mention are arbitrary."""

    # In order, unknowns with the coefficients of their polynomials, from the constant term up.
    links: list[tuple[sp.Expr, tuple[sp.Expr, ...]]] = field(default_factory=list)
    # Linear links with those before them substituted, where that is short enough.
    closed: dict[sp.Expr, sp.Expr] = field(default_factory=dict)
    # What is left, each equal to 0.
    equations: list[sp.Expr] = field(default_factory=list)

    def add(self, unknown: sp.Expr, coefficients: Sequence[sp.Expr]) -> None:
        self.links.append((unknown, tuple(coefficients)))
        if len(coefficients) == 2:
            value = (-coefficients[0] / coefficients[1]).xreplace(self.closed)
            if algebra.size(value) <= _LONGEST_CLOSED_FORM:
                self.closed[unknown] = algebra.factored(value)


@dataclass(frozen=True)
class Solution:
    branches: list[Branch]
    # Expressions in the parameters that were taken to be non-zero.
    pivots: Sequence[sp.Expr] = ()
    # Why equations are left unsolved, if they are.
    obstacle: str = ""


def solve_steady(
    steady: Sequence[sp.Expr], unknowns: Sequence[sp.Expr], keep_longest: Sequence[int] = ()
) -> Solution:
    """Triangularise rational equations; reduce others by their linear part."""
    if not unknowns:
        return Solution([Branch()] if all(equation == 0 for equation in steady) else [])
    try:
        found = eliminate(steady, unknowns, keep_longest)
    except NotEliminableError as reason:
        return Solution([_reduce_linearly(steady, unknowns, keep_longest)], obstacle=str(reason))
    return Solution([_branch(chain, unknowns) for chain in found.chains], found.pivots)


def _branch(chain: Sequence[Link], unknowns: Sequence[sp.Expr]) -> Branch:
    branch = Branch()
    for link in chain:
        branch.add(unknowns[link.state], link.coefficients)
    return branch


def _reduce_linearly(
    steady: Sequence[sp.Expr], unknowns: Sequence[sp.Expr], keep_longest: Sequence[int]
) -> Branch:
    """Treat each nonlinear term as one more unknown, and eliminate those first."""
    rows = [by_core(additive_terms(e, lambda part: part.has(*unknowns))) for e in steady]
    cores = {core for row in rows for core in row} - {*unknowns, sp.S.One}
    markers = {core: sp.Dummy() for core in sorted(cores, key=sp.default_sort_key)}
    linear = [sp.Add(*(k * markers.get(core, core) for core, k in row.items())) for row in rows]
    order = sorted(
        range(len(unknowns)),
        key=lambda i: (any(core.has(unknowns[i]) for core in cores), i in keep_longest),
    )
    extended = [*unknowns, *markers.values()]
    try:
        (chain,) = eliminate(linear, extended, order).chains
    except (NotEliminableError, ValueError):
        return Branch(equations=[equation for equation in steady if equation != 0])

    solved, equations = {}, []
    for unknown, value in _branch(chain, extended).closed.items():
        if unknown in unknowns and not value.has(*markers.values()):
            solved[unknown] = value
        else:
            equations.append((unknown - value).xreplace({m: c for c, m in markers.items()}))
    if len(solved) + len(equations) < len(chain):
        return Branch(equations=[equation for equation in steady if equation != 0])
    return _substituted(solved, equations, unknowns)


def _substituted(
    solved: dict[sp.Expr, sp.Expr], equations: list[sp.Expr], unknowns: Sequence[sp.Expr]
) -> Branch:
    """Go on removing any unknown in which an equation is linear, with a constant coefficient."""
    equations = [equation.xreplace(solved) for equation in equations]
    for equation in equations if len(equations) > 1 else ():
        for unknown in filter(equation.has, unknowns):
            slope = derivative(equation, unknown)
            if slope != 0 and not slope.has(*unknowns):
                value = {unknown: -equation.xreplace({unknown: 0}) / slope}
                updated = {name: known.xreplace(value) for name, known in solved.items()} | value
                if all(map(_is_readable, updated.values())):
                    return _substituted(updated, [e for e in equations if e != equation], unknowns)
    links = [(unknown, (-value, sp.S.One)) for unknown, value in solved.items()]
    return Branch(links, solved, equations)


def _is_readable(value: sp.Expr) -> bool:
    is_nested = any(sp.Tuple(*call.args).has(sp.Function) for call in value.atoms(sp.Function))
    return not is_nested and algebra.size(value) <= _LONGEST_SUBSTITUTED


def explicit_roots(
    equation: sp.Expr, unknown: sp.Expr, defaults: algebra.Defaults
) -> list[sp.Expr]:
    """Return elementary solutions that hold at the defaults. There may be others."""
    signs = {s: sp.Dummy(positive=True) for s in equation.free_symbols if defaults.get(s, 0) > 0}
    real = sp.Dummy(real=True)

    def solve() -> list[sp.Expr]:
        factors = sp.Mul.make_args(sp.numer(algebra.factored(equation)))
        return [
            root.xreplace({dummy: symbol for symbol, dummy in signs.items()})
            for factor in factors
            if factor.has(unknown)
            for root in sp.solve(factor.xreplace(signs | {unknown: real}), real, check=False)
        ]

    try:
        roots = within_budget(solve, _SOLVE_SECONDS)
    except (TimeoutError, NotImplementedError, TypeError, ValueError):
        return []
    return [root for root in dict.fromkeys(roots) if _solves(equation, unknown, root, defaults)]


def _solves(equation: sp.Expr, unknown: sp.Expr, root: sp.Expr, defaults: algebra.Defaults) -> bool:
    value = algebra.value_at(root, defaults)
    if value is None or root.has(sp.LambertW, sp.I, sp.RootOf, sp.Piecewise):
        return False
    terms = [
        algebra.value_at(term, {**defaults, unknown: value}) for term in sp.Add.make_args(equation)
    ]
    known = [term for term in terms if term is not None]
    return len(known) == len(terms) and abs(sum(known)) <= 1e-9 * sum(map(abs, known))
