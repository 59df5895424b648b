"""Limits on a model's size. They stand well above real use, and are checked before any work."""

MODEL_FILE_BYTES = 1_000_000
STATES = 200
PARAMETERS = 5_000
DELAYS = 500
NESTING = 60
EXPRESSION_NODES = 200_000
EXPONENT = 1_000
NUMBER_DIGITS = 1_000
SYMBOLIC_SECONDS = 8.0
