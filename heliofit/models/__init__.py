"""The Model interface, and the built-in models."""
