"""A folder for each issue tracker, and what they share: HTTP, webhooks and merging."""
