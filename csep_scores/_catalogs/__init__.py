"""Observed and simulated events: from tables and pyCSEP objects to checked columns."""
