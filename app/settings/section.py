from pydantic import BaseModel, ConfigDict


class Section(BaseModel):
    """A group of settings. A misspelt name is refused, not ignored."""

    model_config = ConfigDict(
        extra="forbid", frozen=True, allow_inf_nan=False, use_attribute_docstrings=True
    )
