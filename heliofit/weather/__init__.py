"""Years of weather, from files or synthesised."""
