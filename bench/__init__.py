"""Measures the built products, and writes the tables of docs/benchmarks.md."""
