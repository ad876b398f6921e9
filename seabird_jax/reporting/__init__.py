"""The analyses that a scenario file can ask for, and the files that they are written to."""
