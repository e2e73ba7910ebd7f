"""How beta would move with the inputs, from the runs that are made already."""
