"""Ensembles of several models, and their weights."""
