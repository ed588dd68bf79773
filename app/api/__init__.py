"""The public functions. Each turns its arguments into settings and calls the pipeline."""
