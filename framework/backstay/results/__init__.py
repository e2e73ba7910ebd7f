"""From estimates to results: vetting, verdicts, the saved document and its tables."""
