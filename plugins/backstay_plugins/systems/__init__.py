"""What estimators share about systems of limit states."""
