"""Fits the behavioural correction to what a physical model leaves."""
