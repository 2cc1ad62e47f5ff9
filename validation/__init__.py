"""Checks against published and certified values. `python -m validation` writes docs/validation.md."""
