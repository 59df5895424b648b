"""The integrator: everything about a simulation that is compiled once, not for each model."""
