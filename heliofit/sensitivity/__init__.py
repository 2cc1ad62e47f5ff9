"""One at a time, Morris and Sobol. No physics here."""
