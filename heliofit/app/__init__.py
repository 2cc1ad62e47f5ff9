"""The local page: a front on the same study file and the same functions as the command line."""
