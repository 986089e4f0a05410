"""Private. The web pages."""
