"""Incidents: finding them, their evidence, gaps in it, replay, what-if and bundles."""
