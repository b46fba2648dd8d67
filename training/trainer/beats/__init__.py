"""Trains the model that finds beats, bars and the key in notes."""
