"""Help for the authors of studies, made from the plugins' own declarations."""
