"""The deep search: mirror images, crops at any offset, and centred digital zoom."""
