"""Break a formula into lines of LaTeX that fit a page."""

import re
from collections.abc import Iterable, Iterator

import sympy as sp
from sympy.core.function import AppliedUndef

from hopfgen.codegen.exposition.printers import as_latex, ordered_terms
from hopfgen.codegen.latex import name_latex

# In ems. The narrowest common text block, that of LaTeX's article class, has 34.5.
LINE_WIDTH = 34.0
_INDENT = r"\qquad {}"
_WIDEST_PIECE = LINE_WIDTH - 7

_TOKEN = re.compile(r"\\(?:begin|end)\{\w+\}|\\[A-Za-z]+|\\.|\S")
_SCRIPT_SCALE = 0.8
_OPERATORS = {"+": 1.23, "-": 1.23, "=": 1.34, "<": 1.34, ">": 1.34, r"\leq": 1.34, r"\geq": 1.34}
_WIDTHS = {
    **dict.fromkeys((r"\left", r"\right", r"\bigl", r"\bigr", r"\big"), 0.3),
    **dict.fromkeys(("(", ")", "[", "]", "|", ",", "'", r"\,"), 0.45),
    **dict.fromkeys((r"\mathrm", r"\mathbf", r"\mathcal", r"\overline"), 0.05),
    **dict.fromkeys((r"\tilde", r"\hat", r"\check", r"\breve", r"\limits", r"\text"), 0.0),
    **dict.fromkeys((r"\sin", r"\cos", r"\tan", r"\ln", r"\det", r"\exp", r"\int"), 1.7),
    **dict.fromkeys((r"\sinh", r"\cosh", r"\tanh", r"\max", r"\min", r"\qquad"), 2.2),
    "m": 0.9, "w": 0.75, "M": 1.1, "W": 1.1, "N": 0.92, r"\sqrt": 1.1, r"\cdot": 0.9, r"\quad": 1.0,
}  # fmt: skip


def width(latex: str) -> float:
    """Estimate the width of typeset mathematics in ems, erring on the wide side."""
    return _group_width(iter(_TOKEN.findall(latex)), 1.0)


def _group_width(tokens: Iterator[str], scale: float) -> float:
    """Measure up to the closing brace. In a table, each column is as wide as its widest cell."""
    columns, column, cell = [0.0], 0, 0.0
    for token in tokens:
        if token == "}" or token.startswith(r"\end"):
            break
        if token in ("&", r"\\"):
            columns[column] = max(columns[column], cell)
            column, cell = column + 1 if token == "&" else 0, 0.0
            columns += [0.0] * (column + 1 - len(columns))
        else:
            cell += _token_width(token, tokens, scale)
    columns[column] = max(columns[column], cell)
    return sum(columns) + len(columns) - 1


def _token_width(token: str, rest: Iterator[str], scale: float) -> float:
    def argument(scale: float) -> float:
        return _token_width(next(rest, ""), rest, scale)

    if token == "{":
        return _group_width(rest, scale)
    if token.startswith(r"\begin"):
        return _group_width(rest, scale) + 2
    if token in ("^", "_"):
        return argument(_SCRIPT_SCALE) + 0.1
    if token == r"\frac":
        return max(argument(scale), argument(scale)) + 0.3
    if token in _OPERATORS:
        return _OPERATORS[token] if scale == 1 else 0.8 * scale
    is_capital = token.lstrip("\\")[:1].isupper()
    return scale * _WIDTHS.get(token, 0.5 if token.isdigit() else 0.84 if is_capital else 0.6)


def relation_lines(left: sp.Basic, sign: str, right: sp.Basic) -> list[str]:
    if right.is_Number:
        return _filled(pieces(left, after=f"{sign} {as_latex(right)}"))
    return _filled([*pieces(left), *pieces(right, sign)])


def _filled(pieces: Iterable[str]) -> list[str]:
    """Put as many pieces on each line as fit, and indent all lines but the first."""
    lines: list[str] = []
    used = 0.0
    for piece in pieces:
        used += width(piece)
        if lines and used <= LINE_WIDTH:
            lines[-1] += f" {piece}"
        else:
            lines.append(f"{_INDENT} {piece}" if lines else piece)
            used = width(lines[-1])
    return lines


def pieces(expression: sp.Basic, before: str = "", after: str = "") -> list[str]:
    """Return `expression` as fragments, between any two of which a line may end."""
    whole = as_latex(expression)
    fragments = [whole] if width(whole) <= _WIDEST_PIECE else _split(expression) or [whole]
    fragments[0] = f"{before} {fragments[0]}".strip()
    fragments[-1] = f"{fragments[-1]} {after}".strip()
    return fragments


def _split(expression: sp.Basic) -> list[str]:
    if expression.is_Add:
        return [
            fragment
            for index, term in enumerate(ordered_terms(expression))
            for fragment in _signed(term, "+" if index else "")
        ]
    if expression.is_Mul:
        return _product(expression)
    if isinstance(expression, sp.exp):
        return _bracketed(expression.args[0], r"\exp")
    if expression.is_Pow:
        return _power(*expression.args)
    if isinstance(expression, sp.Piecewise):
        branches = [[*pieces(value), *_condition(when)] for value, when in expression.args]
        return [r"\bigl\{", *(fragment for branch in branches for fragment in branch), r"\bigr\}"]
    if isinstance(expression, sp.Rel):
        relation = as_latex(expression.func(*sp.symbols("a b"))).split()[1]
        return [*pieces(expression.lhs), *pieces(expression.rhs, relation)]
    if isinstance(expression, sp.Integral):
        *inner, (variable, low, high) = expression.limits
        integrand = sp.Integral(expression.function, *inner) if inner else expression.function
        sign = rf"\int_{{{as_latex(low)}}}^{{{as_latex(high)}}}"
        return _bracketed(integrand, sign, rf"\, d{as_latex(variable)}")
    return _call(expression) if expression.args else []


def _signed(term: sp.Expr, plus: str) -> list[str]:
    return pieces(-term, "-") if term.as_coeff_Mul()[0].is_negative else pieces(term, plus)


def _bracketed(expression: sp.Basic, before: str = "", after: str = "") -> list[str]:
    return pieces(expression, rf"{before}\bigl(", rf"\bigr){after}")


def _product(product: sp.Expr) -> list[str]:
    if product.as_coeff_Mul()[0].is_negative:
        return (_bracketed if (-product).is_Add else pieces)(-product, "-")
    top, bottom = sp.fraction(product, exact=True)
    if bottom != 1:
        return [*(_bracketed if top.is_Add else pieces)(top), *_bracketed(bottom, r"\big/")]
    fragments: list[str] = []
    for factor in product.as_ordered_factors():
        first, *rest = (_bracketed if factor.is_Add else pieces)(factor)
        if fragments and width(fragments[-1] + first) <= _WIDEST_PIECE and not factor.is_Number:
            fragments[-1:] = [f"{fragments[-1]} {first}", *rest]
        else:
            fragments += [r"\cdot " * bool(fragments) + first, *rest]
    return fragments


def _power(base: sp.Expr, exponent: sp.Expr) -> list[str]:
    raised = as_latex(exponent)
    if width(raised) > _WIDEST_PIECE / 2:
        return [*_bracketed(base), *_bracketed(exponent, r"\uparrow")]
    return _bracketed(base, after=f"^{{{raised}}}")


def _condition(when: sp.Basic) -> list[str]:
    return [r"\text{ otherwise}"] if when == sp.true else pieces(when, r"\text{ if }", ";")


def _call(expression: sp.Basic) -> list[str]:
    name = type(expression).__name__
    head = name_latex(name) if isinstance(expression, AppliedUndef) else rf"\operatorname{{{name}}}"
    *leading, last = expression.args
    return [
        ("" if isinstance(expression, sp.Tuple) else head) + r"\bigl(",
        *(fragment for argument in leading for fragment in pieces(argument, after=",")),
        *pieces(last, after=r"\bigr)"),
    ]
