"""GitLab issues and work items."""
