"""The study file: its schema, and what it names, loaded."""
