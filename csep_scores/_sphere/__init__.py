"""Geometry and point patterns on the Earth's surface."""
