"""Collector tests (ISO 9806)."""
