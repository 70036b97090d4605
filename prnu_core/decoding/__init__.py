"""From a file's bytes to luma in sensor coordinates: no orientation tag is ever applied."""
