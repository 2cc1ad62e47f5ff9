"""From a study file to stored results."""
