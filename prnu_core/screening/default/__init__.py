"""The default screen: Wald's SPRT on parts of the frame, in the order that is cheapest to decode.

H1 is the weakest photo that the full test still matches: one whose whole frame comes to
z = √threshold. Each part is expected to show a share of that, in proportion to its variance.
"""
