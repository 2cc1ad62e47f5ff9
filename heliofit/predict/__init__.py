"""Climates, loads and the yearly solar fraction."""
