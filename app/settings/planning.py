from app.settings.section import Section


class PlanningSettings(Section):
    """The rules of the live plan."""
