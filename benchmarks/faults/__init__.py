"""Kills of the API, the worker and PostgreSQL under signed deliveries, plans and training.

The benchmark starts every process itself, on loopback, and kills each by its id. It fails if an
acknowledged delivery is lost or applied twice, or if a half-written model or plan is served.
"""
