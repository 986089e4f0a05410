"""Private. One adapter for each tracker and file format."""
