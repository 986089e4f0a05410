from fastapi import APIRouter

from app.api.dependencies import Caller, Filter, Number, ProjectName, Window
from app.schemas.base import Page
from app.schemas.jobs import EvaluationRequest, JobDocument
from app.schemas.models import TrainRequest
from app.services.operations import jobs

router = APIRouter(tags=["Jobs"])


@router.post("/admin/projects/{project}/retrain", status_code=202)
def retrain(
    caller: Caller, project: ProjectName, request: TrainRequest | None = None
) -> JobDocument:
    """Queue a training run. If it fails, the active model stays."""
    parameters = (request or TrainRequest()).model_dump(mode="json")
    return jobs.request_job(caller, project, "train", parameters)


@router.get("/admin/jobs/{job_id}")
def get_job(caller: Caller, job_id: Number) -> JobDocument:
    return jobs.get_any_job(caller, job_id)


@router.post("/projects/{project}/evaluations", status_code=202)
def evaluate(caller: Caller, project: ProjectName, request: EvaluationRequest) -> JobDocument:
    """Queue a replay of the project's history. The job's result is the evaluation."""
    return jobs.request_job(caller, project, "evaluate", request.model_dump(mode="json"), "triager")


@router.get("/projects/{project}/jobs")
def list_jobs(
    caller: Caller, project: ProjectName, window: Window, kind: Filter = None
) -> Page[JobDocument]:
    """Newest first."""
    return jobs.list_jobs(caller, project, kind, window.limit, window.offset)


@router.get("/projects/{project}/jobs/{job_id}")
def get_project_job(caller: Caller, project: ProjectName, job_id: Number) -> JobDocument:
    return jobs.get_job(caller, project, job_id)
