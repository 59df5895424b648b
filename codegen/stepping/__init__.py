"""What the generator derives for simulation: switches, hazards, kernels and the step itself."""
