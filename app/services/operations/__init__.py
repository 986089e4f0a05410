"""Running an installation: jobs, health, backups and pruning."""
