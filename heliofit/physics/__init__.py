"""Pure equations and compiled kernels: no files, no pandas."""
