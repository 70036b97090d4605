"""Archives and disk images, read in place."""
