"""What stands between an estimator and a provider: batches, margins, counts and failed runs."""
