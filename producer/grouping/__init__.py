"""Group photos by camera, on the workers."""
