"""Sources of uncertainty, and their propagation by the GUM and by Monte Carlo. No physics here."""
