from app.settings.section import Section


class MappingSettings(Section):
    """How a tracker's labels and fields become component, severity and type."""
