"""Simulates cards in ngspice and judges them against the measurement."""
