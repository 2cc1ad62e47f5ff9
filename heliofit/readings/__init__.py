"""From a log to the readings that are fitted."""
