"""Laws from measurements: the best fit, and the law that allows for how little they tell."""
