"""What happens without being asked: the daily plan, retraining and queued jobs."""
