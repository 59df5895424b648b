# Makes the solver a package that can be cimported.
