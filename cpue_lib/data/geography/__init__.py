"""Positions, polygons and the shore."""
