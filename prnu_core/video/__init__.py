"""Both stages for a clip, whose frames are the observations."""
