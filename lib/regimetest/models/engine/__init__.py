"""One estimation engine for every family: ties, an emission, and one driver on the lanes."""
