"""The spread of a wafer: one circuit for all its devices, and the principal components of their elements."""
