"""What keeps the catalogues, the schemas and the manual in step with the source."""
