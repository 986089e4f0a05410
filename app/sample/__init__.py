"""A synthetic project, for trying the service without a history of one's own."""

from app.sample.project import Sample, generate

__all__ = ["Sample", "generate"]
