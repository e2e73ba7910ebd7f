"""The probability of failing at any time in a life, from margins of single load states."""
