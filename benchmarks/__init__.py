"""Measurements of speed, scale, recovery and accuracy. None of this is part of the tests."""
