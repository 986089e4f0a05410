"""GitHub Issues, on github.com and Enterprise Server."""
