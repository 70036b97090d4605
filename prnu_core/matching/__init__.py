"""The full test: the PCE, its thresholds, and the guard against processing patterns."""
