"""What a study holds, and the variables, provider and estimators that follow from it."""
