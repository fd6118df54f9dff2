"""The forecast protocol, the types of forecast behind it, and series of forecasts."""

# Importing a type registers it.
from csep_scores._forecasts import gridded, catalog, mixture, alarm, probability, count  # noqa: F401, I001
