"""Models: training them, keeping their versions, and replaying a history."""
