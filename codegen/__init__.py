"""The generator: everything that uses SymPy, from a Model to a compiled module."""
