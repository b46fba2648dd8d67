"""Measures the built products, and writes the tables in docs/."""
