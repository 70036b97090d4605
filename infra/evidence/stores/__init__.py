"""Where evidence lies: folders and buckets. They are only ever read."""
