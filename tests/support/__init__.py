"""Helpers for the tests and benchmarks. Nothing here uses fetcard's own circuit arithmetic."""
