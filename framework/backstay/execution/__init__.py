"""Runs of a one-at-a-time provider: workers, clusters and the journal."""
