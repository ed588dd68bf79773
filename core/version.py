"""The version of fetcard, as written into every card and manifest."""

VERSION = "0.1.0"
