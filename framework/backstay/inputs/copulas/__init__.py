"""Dependence between random variables, as a law of their normal images."""
