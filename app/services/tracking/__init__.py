"""Private. Keeping a project and its tracker in step: webhooks, sync and write-back."""
