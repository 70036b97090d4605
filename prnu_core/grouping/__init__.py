"""Find the photos that share a sensor, with no camera in hand."""
