"""Bugs: saving them from any source, importing exports, and reading or changing one."""
