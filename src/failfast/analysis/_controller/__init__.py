"""The rounds of an analysis: its jobs, their results, and what to run next."""
