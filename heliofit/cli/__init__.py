"""The command line."""

from heliofit.cli.commands import app, main

__all__ = ["app", "main"]
