"""Linear algebra that a derivation leaves to its reader, as SymPy functions of named matrices."""

from typing import Any, ClassVar

import sympy as sp


class Operator(sp.Function):
    """Prints by filling its two patterns with its arguments."""

    text: ClassVar[str]
    latex: ClassVar[str]

    def _sympystr(self, printer: Any) -> str:
        return self.text.format(*map(printer._print, self.args))

    def _latex(self, printer: Any, exp: str | None = None) -> str:
        body = self.latex.format(*map(printer._print, self.args))
        return rf"\left({body}\right)^{{{exp}}}" if exp else body


class Identity(Operator):
    text, latex = "eye({})", r"\mathbf{{I}}_{{{}}}"


class Determinant(Operator):
    text, latex = "det({})", r"\det {}"


class Solve(Operator):
    """The x for which matrix * x = vector."""

    text, latex = "solve({}, {})", r"{}^{{-1}} {}"

    def _latex(self, printer: Any, exp: str | None = None) -> str:
        matrix, vector = map(printer._print, self.args)
        is_plain = self.args[0].is_Symbol and "^" not in matrix
        return self.latex.format(matrix if is_plain else rf"\left({matrix}\right)", vector)


class NullVector(Operator):
    """The solution of matrix * x = 0 whose first non-zero entry is 1."""

    text, latex = "null({})", r"\operatorname{{null}}({})"


class LeftNullVector(Operator):
    """The solution of x * matrix = 0 whose first non-zero entry is 1."""

    text, latex = "left_null({})", r"\operatorname{{null}}({}^{{\mathsf{{T}}}})"


class NextGenerationRadius(Operator):
    """The spectral radius of F V**-1."""

    text, latex = "spectral_radius({}*inv({}))", r"\rho({} {}^{{-1}})"


class Angle(Operator):
    """The angle in [0, 2 pi) with this cosine and sine."""

    text, latex = "angle({}, {})", r"\operatorname{{angle}}({}, {})"
