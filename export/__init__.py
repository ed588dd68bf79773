"""Renders cards and reports from the templates."""
