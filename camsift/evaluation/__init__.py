"""Measure the error rates on photos whose cameras are known."""
