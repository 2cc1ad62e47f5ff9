"""One module for each table of the study: the study goes in, and a record comes out."""
