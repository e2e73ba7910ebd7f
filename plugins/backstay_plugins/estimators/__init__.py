"""Built-in estimators: one module for each method, with shared numerics beside them."""
