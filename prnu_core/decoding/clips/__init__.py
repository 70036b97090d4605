"""Clips: their kinds of file, their codecs and their frames."""
