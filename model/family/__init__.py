"""A FET of any size in one process: its scaling rules, its file, and its parts as functions of the size."""
