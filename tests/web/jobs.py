from app.domain import no_progress
from app.services.operations import jobs
from app.worker.job_process import run_job


def run_next(context, kind):
    """Do a worker's part, in this process."""
    run_job(context, jobs.claim_next(context, kind), no_progress)
