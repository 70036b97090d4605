"""Drift: phones fuse several exposures, which leaves regions a few pixels off the sensor's grid."""
