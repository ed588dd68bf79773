"""The fit of one circuit and its scaling rules to several sizes."""
