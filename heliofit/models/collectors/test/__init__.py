"""From a collector's log to the rows that are fitted, and their checks."""
