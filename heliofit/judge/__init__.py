"""Judges every result, fitted or given: is it possible, is it usual, is it determined, and do the days agree?"""
