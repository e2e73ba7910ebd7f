"""Calibrates the partial factors of a code format over weighted design situations."""
