"""What to try when a release misses its limits. Every option that is advised was tried, and passed."""
