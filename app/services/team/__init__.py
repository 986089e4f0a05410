"""The team: its people, their absences, and erasing one of them."""
