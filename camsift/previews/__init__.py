"""Small pictures of the evidence, decoded in processes that a bad file may crash or hang."""
