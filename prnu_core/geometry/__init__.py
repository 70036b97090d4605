"""Where a picture lies on the sensor: transforms, alignment and the deep search."""
