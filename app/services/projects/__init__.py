"""Projects: their settings, the overview that each page shows, and the demo."""
