"""SEIR with infectious latency and constant recruitment."""

import sympy as sp

from hopfgen.codegen.model import Model
from hopfgen.codegen.models._seir import infectious_latency


def model() -> Model:
    return infectious_latency(
        "seir_latent",
        "Sirijampa, Chinviriyasit, Chinviriyasit (2018), Adv. Difference Equ., system 2.1",
        recruitment=sp.Symbol("Pi"),
        parameters={"Pi": 160, "beta": 7.2875},
        delay=25,
        history=(192465, 30, 47, 403998),
    )
