"""From reference photos to a fingerprint that has been checked against them."""
