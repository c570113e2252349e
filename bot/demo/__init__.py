"""A simulated study, to try promwave with."""
