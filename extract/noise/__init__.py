"""The fit of a FET's noise."""
