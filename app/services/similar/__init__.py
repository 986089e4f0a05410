"""Similar reports, and what a triager decides from them: duplicates and components."""
