"""One module per task: what to run, and how to read its tallies."""
