"""The Model interface, the built-in models and their data preparation."""
