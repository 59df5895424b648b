"""SEIR with infectious latency and logistic recruitment."""

import sympy as sp

from hopfgen.codegen.model import Model
from hopfgen.codegen.models._seir import N, infectious_latency, t


def model() -> Model:
    r, K = sp.symbols("r K")
    return infectious_latency(
        "seir_logistic",
        "Sirijampa, Chinviriyasit, Chinviriyasit (2018), "
        "Songklanakarin J. Sci. Technol. 40(4), system 6",
        recruitment=r * N(t) * (1 - N(t) / K),
        parameters={"r": 0.5, "K": 10000, "beta": 7.29},
        delay=5,
        history=(3223, 1, 1, 6768),
    )
