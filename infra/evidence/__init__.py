"""Reading evidence: from a key, through stores and containers, to what was found."""
