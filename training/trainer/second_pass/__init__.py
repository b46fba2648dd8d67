"""Trains the three small nets of the engine's second pass, on inputs that the engine computes."""
