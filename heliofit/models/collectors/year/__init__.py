"""A collector's year, from a plain description of it."""
