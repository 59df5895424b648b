"""Model-independent numerics, compiled once."""
