"""What the steps of the method share: arrays, transforms, tiles and compiled sums."""
