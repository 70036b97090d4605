"""The screen's own Fourier transform of small blocks, one row or column in each vector lane.

It only chooses which files get the full test. Every score comes from ducc0's transforms, with which
the screen of a file that has no metadata would take half as long again.
"""
