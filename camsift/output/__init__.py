"""What the commands print. File names and EXIF text stay text in every format."""
