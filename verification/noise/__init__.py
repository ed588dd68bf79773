"""Finds the noise of a card, and judges it against its model and the measurement."""
