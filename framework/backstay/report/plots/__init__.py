"""The figures. Each function returns a `Plot`, which `canvas` paints when it is wanted."""
