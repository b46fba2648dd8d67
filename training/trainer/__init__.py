"""Trains Overhear's models on rendered audio, and exports them as ONNX."""
