"""The fit of the nonlinear card to currents and S-parameters over the bias plane."""
