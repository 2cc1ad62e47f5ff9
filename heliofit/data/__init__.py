"""Files to checked tables in standard units; weather files."""
