"""Private. GitLab issues and work items."""
