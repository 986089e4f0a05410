"""Private. The `adptriage` command."""
