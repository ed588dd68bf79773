"""Jinja templates, one a format."""
