"""The daily plan: making it, answering it, trying changes on it, and posting it to a chat."""
