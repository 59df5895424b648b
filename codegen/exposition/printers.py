"""Print derived expressions in the order in which a paper would write them."""

from typing import Any

import sympy as sp
from sympy.core.function import AppliedUndef
from sympy.printing.precedence import PRECEDENCE
from sympy.printing.str import StrPrinter

from hopfgen.codegen import numbers
from hopfgen.codegen.exposition.naming import Name, Rank
from hopfgen.codegen.latex import ModelLatexPrinter, name_latex
from hopfgen.codegen.symbols import t
from hopfgen.codegen.tokens import is_plain_name


def ordered_terms(total: sp.Expr) -> list[sp.Expr]:
    """Order by falling powers of the variable, delayed terms last; then gains before losses."""
    return sorted(total.args, key=_term_key)


def _is_negative(term: sp.Expr) -> bool:
    return bool(term.as_coeff_Mul()[0].is_negative)


def _term_key(term: sp.Expr) -> tuple[Any, ...]:
    delays, degree, factors = [], 0, []
    for factor in sp.Mul.make_args(term.as_coeff_Mul()[1]):
        base, power = factor.as_base_exp()
        if isinstance(factor, sp.exp) and any(map(_is_variable, factor.free_symbols)):
            delays.append((len(factor.free_symbols), sp.default_sort_key(-power)))
        elif _is_variable(base) and power.is_Integer:
            degree += int(power)
        factors.append(factor.sort_key())
    return sorted(delays), -degree, _is_negative(term), sorted(factors, reverse=True)


def _is_variable(symbol: sp.Expr) -> bool:
    return isinstance(symbol, Name) and symbol.rank == Rank.VARIABLE


class _TextPrinter(StrPrinter):
    def _as_ordered_terms(self, total: sp.Expr, order: Any = None) -> list[sp.Expr]:
        return ordered_terms(total)

    def _print_Symbol(self, symbol: sp.Symbol) -> str:
        name: str = symbol.name
        if isinstance(symbol, Name) and symbol.rank in (Rank.NUMBER, Rank.PHRASE):
            return name
        return name if is_plain_name(name) else f"`{name}`"

    _print_Dummy = _print_Symbol

    def _print_Function(self, value: sp.Function) -> str:
        if not isinstance(value, AppliedUndef):
            return str(super()._print_Function(value))
        name = self._print(sp.Symbol(value.name))
        return name if value.args == (t,) else f"{name}({self.stringify(value.args, ', ')})"

    def _print_Integral(self, integral: sp.Integral) -> str:
        *inner, limit = integral.limits
        integrand = sp.Integral(integral.function, *inner) if inner else integral.function
        return f"integral({self.stringify([integrand, *limit], ', ')})"

    def _print_Equality(self, equation: sp.Eq) -> str:
        return f"{self._print(equation.lhs)} = {self._print(equation.rhs)}"

    def _print_ImaginaryUnit(self, _: Any) -> str:
        return "1j"  # I and i are favourite names for a state

    def _print_Exp1(self, _: Any) -> str:
        return "exp(1)"

    def _print_WholePart(self, value: sp.Function) -> str:
        return f"floor({self._print(value.args[0])})"

    def _print_MatrixBase(self, matrix: Any) -> str:
        rows = (f"[{self.stringify(row, ', ')}]" for row in matrix.tolist())
        return f"[{', '.join(rows)}]"

    def _print_Tuple(self, items: sp.Tuple) -> str:
        return f"({self.stringify(items, ', ')})"


class _LatexPrinter(ModelLatexPrinter):
    def _as_ordered_terms(self, total: sp.Expr, order: Any = None) -> list[sp.Expr]:
        return ordered_terms(total)

    def _print_Dummy(self, symbol: sp.Dummy) -> str:
        return name_latex(symbol.name)

    def _print_ExpBase(self, value: sp.exp, exp: str | None = None) -> str:
        body = rf"\mathrm{{e}}^{{{self._print(value.args[0])}}}"
        return str(self._do_exponent(body, exp))

    def _print_re(self, part: sp.Function, exp: str | None = None) -> str:
        name = type(part).__name__.capitalize()
        inner = self.parenthesize(part.args[0], PRECEDENCE["Func"])
        return str(self._do_exponent(rf"\operatorname{{{name}}} {inner}", exp))

    _print_im = _print_re

    def _print_Exp1(self, _: Any, exp: str | None = None) -> str:
        return r"\mathrm{e}"

    def _print_WholePart(self, value: sp.Function, exp: str | None = None) -> str:
        return str(self._print_floor(value, exp))


def _with_decimals(expression: sp.Basic) -> sp.Basic:
    """Write 0.263 as the model did, not as 263/1000."""
    decimals = {}
    for number in expression.atoms(sp.Rational):
        if number.q % 5 == 0 and number.q < 10**300 and numbers.exact(float(number)) == number:
            size = abs(float(number))
            decimals[number] = sp.sign(number) * Name(repr(size), sp.latex(size), Rank.NUMBER)
    return expression.xreplace(decimals)


def as_text(expression: sp.Basic) -> str:
    return str(_TextPrinter({"full_prec": False}).doprint(_with_decimals(expression)))


def as_latex(expression: sp.Basic) -> str:
    settings = {"imaginary_unit": "ri", "mat_str": "pmatrix", "mat_delim": "", "ln_notation": True}
    return str(_LatexPrinter(settings).doprint(_with_decimals(expression)))
