"""The release run, its manifest and report, and what works on releases: check, diff and batch."""
