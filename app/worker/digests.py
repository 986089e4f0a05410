from app.services.context import Context
from app.worker.work import Duties


def duties(context: Context) -> Duties:
    return {}
