"""JPEG: its header, and its luma from the top, in sections or whole."""
