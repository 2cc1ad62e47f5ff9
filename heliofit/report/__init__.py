"""Results as a terminal summary, an HTML report and plots."""
