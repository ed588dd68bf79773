"""Programs and stored files of fetcard 0.1.0 keep working. These tests use only what is public, and pass on 0.1.0."""
