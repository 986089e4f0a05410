"""Keeping a project in step with its tracker: connecting, syncing and webhook deliveries."""
