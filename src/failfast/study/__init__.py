"""A study: its config, the jobs that the workflow runs for it, and their results."""
