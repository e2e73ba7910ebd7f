"""Ranks laws by how they fit measurements."""
