"""The papers' own thresholds and sufficient conditions, as they print them.

These are what gets checked. Nothing else in hopfgen computes with them.
"""

from collections.abc import Callable, Mapping
from typing import Any

from hopfgen.names import resolve_name

# Numbers, or arrays that broadcast.
Values = Mapping[str, Any]


def thresholds(paper: str, parameters: Values) -> dict[str, Any]:
    """Return a paper's own R0, and any bounds that it states, at the given parameter values.

    `seir_latent` has three bounds on beta: the endemic state is stable for every delay between
    `beta_endemic` and `beta_stable` (4.8), and has a Hopf point above `beta_hopf` (4.9).
    `seis` states no threshold.
    """
    return _THRESHOLDS[resolve_name(paper, _THRESHOLDS, "paper")](parameters)


def guarantee(paper: str, parameters: Values, endemic: Values) -> str:
    """Return what the hypotheses of a paper's main theorem promise for the endemic state."""
    is_stable, has_hopf = _HYPOTHESES[paper](parameters, endemic)
    return "stable for every delay" if is_stable else "a Hopf point" if has_hopf else "nothing"


def _exit_rates(p: Values) -> tuple[Any, Any]:
    """Return k1 and k2, the rates of leaving E and I."""
    return p["mu"] + p["kappa"] + p["sigma"], p["mu"] + p["gamma"] + p["alpha"]


def _latent_thresholds(p: Values) -> dict[str, Any]:
    k1, k2 = _exit_rates(p)
    reach, deaths = p["beta_E"] * k2 + p["beta_I"] * p["sigma"], p["sigma"] * p["alpha"]
    return {
        "R0": p["beta"] * reach / (k1 * k2),
        "beta_endemic": k1 * k2 / reach,
        "beta_stable": (2 * k1 * k2 - deaths) / reach,
        "beta_hopf": (3 * k1 * k2 - deaths) / reach,
    }


def _latent_hypotheses(p: Values, _: Values) -> tuple[bool, bool]:
    """Theorem 4.3."""
    bound = _latent_thresholds(p)
    return bound["beta_endemic"] < p["beta"] < bound["beta_stable"], p["beta"] > bound["beta_hopf"]


def _logistic_hypotheses(p: Values, endemic: Values) -> tuple[bool, bool]:
    """Theorems 7(i) and 8, with conditions (41) to (43) and the sign of e0 from (36)."""
    (k1, k2), mu, r0 = _exit_rates(p), p["mu"], _latent_thresholds(p)["R0"]
    total = sum(endemic.values())
    a = p["r"] * (2 * total / p["K"] - 1)
    q = p["beta"] * (p["beta_E"] * endemic["E"] + p["beta_I"] * endemic["I"]) / total
    latent = p["beta"] * p["beta_E"] / r0
    shared = r0 > 1 and a > 0 and mu + a > latent > q and min(k1, k2) > mu + latent
    e0_factor = k1 * k2 * (a * (3 - r0) + 2 * mu) - q * (k1 * k2 - p["sigma"] * p["alpha"] / r0)
    return shared and e0_factor > 0, shared and r0 > (3 * a + 2 * mu) / a


def _incidence_thresholds(p: Values) -> dict[str, Any]:
    force = p["beta"] * p["A"] / p["mu"]
    return {"R0": p["sigma"] * force / ((p["mu"] + p["sigma"]) * (p["mu"] + p["gamma"]))}


def _siqr_thresholds(p: Values) -> dict[str, Any]:
    leaving = p["d"] + p["a"] + p["gamma"] + p["sigma"]
    return {"R0": p["beta"] * p["A"] ** 2 / (4 * p["d"] * leaving**2)}


_THRESHOLDS: dict[str, Callable[[Values], dict[str, Any]]] = {
    "seir_latent": _latent_thresholds,
    "seir_logistic": lambda p: {"R0": _latent_thresholds(p)["R0"]},
    "seis": lambda _: {},
    "seir_incidence": _incidence_thresholds,
    "siqr": _siqr_thresholds,
}
_HYPOTHESES = {"seir_latent": _latent_hypotheses, "seir_logistic": _logistic_hypotheses}
