"""The run behind each command: from typed settings to files on disk and a result."""
