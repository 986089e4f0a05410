from app.settings.section import Section


class TrainingSettings(Section):
    """How the values are learned."""
