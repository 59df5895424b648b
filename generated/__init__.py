"""Compiled modules of the published models. `hopfgen generate` writes their .pyx files."""

BUNDLED = ("seir_incidence", "seir_latent", "seir_logistic", "seis", "siqr")
