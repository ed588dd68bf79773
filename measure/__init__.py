"""Reads measurements: one reader a format, bias and role, de-embedding."""
