"""Copy files out of the evidence, and account for each in a manifest."""
