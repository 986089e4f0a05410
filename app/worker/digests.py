from app.services.context import Context
from app.services.plans.digests import send_due_digests
from app.worker.work import Duties


def duties(context: Context) -> Duties:
    return {"Sending digests": (5, lambda: send_due_digests(context))}
