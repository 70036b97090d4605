"""Results in the formats that other tools read. Every writer streams."""
