"""Pérez-González et al., "Fast sequential forensic camera identification", arXiv:1510.03730.

Equation and section numbers throughout prnu_core are that paper's.
"""
