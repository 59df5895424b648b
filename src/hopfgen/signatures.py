"""The one table of kernel signatures, shared by the generator and the runtime.

Every argument is a C-contiguous array, and its shape names entries of `Layout.sizes`.
`p` holds the run-time values. Slot 0 of a (slots, states) array is time t, and slot k is
time t - lag k. Kernels that take `x` with shape (states,) hold it constant in time.
`c` is p followed by the constants hoisted out of f, and by the mode of each switch: a kernel that
takes it is smooth, whichever side of a switch its arguments lie on.
"""

from dataclasses import dataclass

# Raise this whenever a signature, the layout or a .pxd file changes.
ABI = 3


@dataclass(frozen=True)
class Argument:
    name: str
    shape: tuple[str, ...]
    is_complex: bool


@dataclass(frozen=True)
class Signature:
    summary: str
    inputs: tuple[Argument, ...]
    outputs: tuple[Argument, ...]


def _real(name: str, *shape: str) -> Argument:
    return Argument(name, shape, is_complex=False)


def _complex(name: str, *shape: str) -> Argument:
    return Argument(name, shape, is_complex=True)


def _direction(name: str) -> Argument:
    return _complex(name, "slots", "states")


def _matrix(name: str) -> Argument:
    return _complex(name, "states", "states")


_P = _real("p", "values")
_MOVING = (_real("t"), _real("x", "slots", "states"), _P)
_FROZEN = (_real("t"), _real("x", "slots", "states"), _real("c", "frozen"))
_DP = _real("dp", "values")
_MOTION = (_real("dt"), _real("dx", "slots", "states"), _DP)
_RESTING = (_real("x", "states"), _P)
_SHIFT = (_real("dx", "states"), _DP)
_MODE = (_complex("q", "states"), _complex("adjoint", "states"))
_LINEARISATION = (_real("jacobian", "entries"), _real("lag", "slots"))

KERNELS = {
    "rhs": Signature("The right-hand side f.", _MOVING, (_real("f", "states"),)),
    "jacobian": Signature(
        "The entries of A and each B_k, at the places in Layout.pattern.",
        _MOVING,
        (_real("jacobian", "entries"),),
    ),
    "parameter_tangent": Signature(
        "The derivatives of f and the lags along dp, with every slot held fixed.",
        (*_MOVING, _DP),
        (_real("df", "states"), _real("dlag", "slots")),
    ),
    "lags": Signature(
        "The lag of each slot; the first is zero.", _MOVING, (_real("lag", "slots"),)
    ),
    "definitions": Signature(
        "The named expressions of the model.", _MOVING, (_real("value", "definitions"),)
    ),
    "history": Signature("The state at t <= 0.", (_real("t"), _P), (_real("x", "states"),)),
    "initial": Signature("The state from which t = 0 starts.", (_P,), (_real("x", "states"),)),
    "gamma_means": Signature(
        "The mean of each gamma-distributed delay.", (_P,), (_real("mean", "gamma_means"),)
    ),
    "freeze": Signature("The vector c, with every mode zero.", (_P,), (_real("c", "frozen"),)),
    "flow": Signature("f, with its switches frozen.", _FROZEN, (_real("f", "states"),)),
    "flow_tangent": Signature(
        "The derivative of f along (dt, dx, dp).", (*_FROZEN, *_MOTION), (_real("df", "states"),)
    ),
    "watches": Signature(
        "The argument of each switch, and the lags.",
        _FROZEN,
        (_real("argument", "switches"), _real("lag", "slots")),
    ),
    "watches_tangent": Signature(
        "The derivatives of the switches' arguments and of the lags along (dt, dx, dp).",
        (*_FROZEN, *_MOTION),
        (_real("dargument", "switches"), _real("dlag", "slots")),
    ),
    "definitions_tangent": Signature(
        "The derivatives of the named expressions along (dt, dx, dp).",
        (*_MOVING, *_MOTION),
        (_real("dvalue", "definitions"),),
    ),
    "history_tangent": Signature(
        "The history and its switches' modes, and their derivatives along (dt, dp).",
        (_real("t"), _P, _real("dt"), _DP),
        (
            _real("x", "states"),
            _real("dx", "states"),
            _real("mode", "history_switches"),
            _real("dargument", "history_switches"),
        ),
    ),
    "initial_tangent": Signature(
        "The derivative of the initial state along dp.", (_P, _DP), (_real("dx", "states"),)
    ),
    "schedule": Signature(
        "The first time, period and last time of each jump, and their derivatives along dp.",
        (_P, _DP),
        (_real("time", "jumps", "jump_times"), _real("dtime", "jumps", "jump_times")),
    ),
    "resets": Signature(
        "The state after each jump, and its derivative along (dt, dx, dp).",
        (*_MOVING, *_MOTION),
        (_real("target", "jumps", "states"), _real("dtarget", "jumps", "states")),
    ),
    "hazards": Signature(
        "Quantities at whose zeros f has a pole or leaves its domain.",
        _MOVING,
        (_real("value", "hazards"),),
    ),
    "losses": Signature(
        "The terms that could take a state below zero.", _MOVING, (_real("value", "losses"),)
    ),
    "conserved": Signature(
        "The weights of the states in each conserved total.",
        (_P,),
        (_real("weights", "totals", "states"),),
    ),
    "steady": Signature(
        "The equilibrium equations with conserved totals fixed, their term sizes and Jacobian.",
        _RESTING,
        (_real("g", "states"), _real("size", "states"), _real("dg", "states", "states")),
    ),
    "steady_tangent": Signature(
        "The derivative of the equilibrium equations along dp.",
        (*_RESTING, _DP),
        (_real("dg", "states"),),
    ),
    "eliminants": Signature(
        "The coefficients of the triangular polynomials of Layout.chains, and their term sizes.",
        _RESTING,
        (_real("coefficient", "eliminant_terms"), _real("size", "eliminant_terms")),
    ),
    "pivots": Signature(
        "What the elimination took to be non-zero, and its term sizes.",
        (_P,),
        (_real("value", "pivots"), _real("size", "pivots")),
    ),
    "kinks": Signature(
        "Quantities that vanish where f is not smooth, and their term sizes.",
        _RESTING,
        (_real("value", "kinks"), _real("size", "kinks")),
    ),
    "linearisation": Signature("The Jacobian entries and lags at rest.", _RESTING, _LINEARISATION),
    "linearisation_tangent": Signature(
        "The derivative of the linearisation along (dx, dp).",
        (*_RESTING, *_SHIFT),
        (_real("djacobian", "entries"), _real("dlag", "slots")),
    ),
    "characteristic_coefficients": Signature(
        "det D as a sum of the monomials in Layout.characteristic_terms.",
        (_real("jacobian", "entries"),),
        (_real("coefficient", "characteristic_terms"),),
    ),
    "characteristic_matrix": Signature(
        "D(root) and its derivative.",
        (*_LINEARISATION, _complex("root")),
        (_matrix("matrix"), _matrix("slope")),
    ),
    "adjugate": Signature(
        "The adjugate of a characteristic matrix.", (_matrix("matrix"),), (_matrix("adjugate"),)
    ),
    "eigenvectors": Signature(
        "q with first non-zero entry 1, and the adjoint row with adjoint D' q = 1.",
        (*_LINEARISATION, _complex("root")),
        _MODE,
    ),
    "root_derivative": Signature(
        "The derivative of a simple characteristic root along (dx, dp).",
        (*_RESTING, _complex("root"), *_MODE, *_SHIFT),
        (_complex("droot"),),
    ),
    "bilinear": Signature(
        "The second derivative of f, applied to u and v.",
        (*_RESTING, _direction("u"), _direction("v")),
        (_complex("form", "states"),),
    ),
    "trilinear": Signature(
        "The third derivative of f, applied to u, v and w.",
        (*_RESTING, _direction("u"), _direction("v"), _direction("w")),
        (_complex("form", "states"),),
    ),
    "series": Signature(
        "Derivatives 1 to 5 of f along a curve from x whose derivatives 1 to 5 are v.",
        (*_RESTING, _complex("v", "orders", "slots", "states")),
        (_complex("derivative", "orders", "states"),),
    ),
    "normal_form": Signature(
        "Hassard's normal form at the root i*omega; c1_size measures what cancels in c1.",
        (*_RESTING, _real("omega")),
        (
            *_MODE,
            *(_complex(name) for name in ("g20", "g11", "g02", "g21", "c1")),
            _complex("E1", "states"),
            _complex("E2", "states"),
            _direction("W20"),
            _direction("W11"),
            _real("c1_size"),
        ),
    ),
    "next_generation": Signature(
        "The matrices F of new infections and V of transitions.",
        _RESTING,
        (_real("F", "infected", "infected"), _real("V", "infected", "infected")),
    ),
    "next_generation_tangent": Signature(
        "The derivatives of F and V along (dx, dp).",
        (*_RESTING, *_SHIFT),
        (_real("dF", "infected", "infected"), _real("dV", "infected", "infected")),
    ),
}

# Compiled once in hopfgen.native.linalg. Kernels call them with the number of states first.
ROUTINES = {
    "solve": Signature(
        "Solve matrix y = b by pivoted LU.",
        (_matrix("matrix"), _complex("b", "states")),
        (_complex("y", "states"),),
    ),
    "mode_from_adjugate": Signature(
        "Null vectors from the best column and row of the adjugate.",
        (_matrix("matrix"), _matrix("adjugate"), _complex("root")),
        _MODE,
    ),
    "mode_from_lu": Signature(
        "Null vectors by pivoted LU.", (_matrix("matrix"), _complex("root")), _MODE
    ),
}

SERIES_ORDER = 5
