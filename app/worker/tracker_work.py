from app.services.context import Context
from app.worker.work import Duties, Handlers

HANDLERS: Handlers = {}


def duties(context: Context) -> Duties:
    return {}
