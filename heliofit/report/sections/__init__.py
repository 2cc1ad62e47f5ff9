"""What a report says, as a `Document`."""
