"""The note model, which is trained on inputs that the engine computes."""
