"""Private. Jira Cloud and Data Center."""
