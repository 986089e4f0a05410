from app.settings.section import Section


class TopicSettings(Section):
    """How bugs are sorted into topics."""
