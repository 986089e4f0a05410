"""Whether a report will be fixed, who would fix it, how soon, and what their slots are worth."""
