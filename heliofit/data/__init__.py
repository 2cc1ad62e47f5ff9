"""From text and workbooks to a checked Log."""
