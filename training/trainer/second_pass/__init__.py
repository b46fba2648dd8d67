"""The three small nets of the engine's second pass. The engine makes their inputs."""
