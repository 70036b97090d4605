"""One picture against some cameras: what to test, and what the scores mean."""
