"""The blocks from which circuits are built. Each owns its elements: see ``base.Block``."""
