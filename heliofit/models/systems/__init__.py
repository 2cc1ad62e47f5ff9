"""System tests (ISO 9459)."""
