"""A picture's noise: residuals, their weights, and the parts of them that repeat."""
