"""The checked settings of a project and of an installation."""
