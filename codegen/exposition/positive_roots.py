"""When the auxiliary polynomial has a positive root."""

from collections.abc import Sequence

import sympy as sp

from hopfgen.codegen.exposition.characteristic import polynomial
from hopfgen.codegen.exposition.naming import Name
from hopfgen.codegen.exposition.sheet import Sheet


def positive_root_conditions(sheet: Sheet, h: Name, z: Name, e: Sequence[sp.Expr]) -> None:
    """Write necessary and sufficient conditions, for the monic h with the coefficients e."""
    degree = len(e) - 1
    if degree == 1:
        sheet.say("So there is a crossing exactly when {} is negative.", e[0])
    else:
        sheet.say(
            "If {} is negative, {} has a positive root. If no coefficient is negative it has none, "
            "and no root crosses the axis at any delay.",
            e[0],
            h,
        )
        {2: _quadratic, 3: _cubic, 4: _quartic}.get(degree, _any_degree)(sheet, h, z, e)


def _quadratic(sheet: Sheet, h: Name, z: Name, e: Sequence[sp.Expr]) -> None:
    sheet.say(
        "If {} is not negative, {} has a positive root exactly when {} is negative and the "
        "discriminant is not. The roots in {} are",
        e[0], h, e[1], z,
    )  # fmt: skip
    discriminant = sheet.define("Delta_h", e[1] ** 2 - 4 * e[0], key="discriminant")
    for number, sign in ((1, 1), (2, -1)):
        sheet.define(f"z_{number}", (sign * sp.sqrt(discriminant) - e[1]) / 2)


def _cubic(sheet: Sheet, h: Name, _: Name, e: Sequence[sp.Expr]) -> None:
    sheet.say("In the remaining case, look at the local minimum of {}:", h)
    discriminant = sheet.define("Delta_h", e[2] ** 2 - 3 * e[1], key="discriminant")
    place = sheet.define("z_min", (sp.sqrt(discriminant) - e[2]) / 3)
    depth = sheet.define("h_min", polynomial(e, place))
    sheet.say(
        "If {} is not negative, there is a positive root exactly when {}, {} and {}.",
        e[0], discriminant > 0, place > 0, depth <= 0,
    )  # fmt: skip


def _quartic(sheet: Sheet, h: Name, z: Name, e: Sequence[sp.Expr]) -> None:
    _any_degree(sheet, h, z, e)
    sheet.say("Cardano's formula gives the three zeros of the derivative, with any one cube root:")
    linear = sheet.define("xi_1", e[2] / 2 - 3 * e[3] ** 2 / 16)
    constant = sheet.define("xi_0", e[3] ** 3 / 32 - e[2] * e[3] / 8 + e[1] / 4)
    discriminant = sheet.define("Delta_h", constant**2 / 4 + linear**3 / 27, key="discriminant")
    root = sheet.define("eta", sp.cbrt(sp.sqrt(discriminant) - constant / 2))
    for number in range(3):
        turn = sp.exp(2 * sp.pi * sp.I * number / 3, evaluate=not number)
        sheet.define(f"z_{number + 1}", root * turn - linear / (3 * root * turn) - e[3] / 4)
    sheet.say("One of them is real if {}, and all three otherwise.", discriminant > 0)


def _any_degree(sheet: Sheet, h: Name, z: Name, e: Sequence[sp.Expr]) -> None:
    sheet.say(
        "If {} is not negative, there is a positive root exactly when {} at some {} where the "
        "derivative of {} vanishes.",
        e[0], h <= 0, z > 0, h,
    )  # fmt: skip
