"""People's files in."""
