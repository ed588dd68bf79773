"""The extraction of a series switch."""
