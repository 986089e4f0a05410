"""Stock Bugzilla, and the variant that Mozilla runs (BMO)."""
