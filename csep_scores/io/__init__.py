"""Read catalogs, forecasts and regions from files, telling the format from the content."""

from csep_scores.io._archives import load_archive
from csep_scores.io._catalogs import CATALOG_FORMATS, load_catalog
from csep_scores.io._cell_forecasts import load_alarm_forecasts, load_probability_forecasts
from csep_scores.io._count_forecasts import load_count_forecasts
from csep_scores.io._describe import describe_file
from csep_scores.io._forecasts import FORECAST_FORMATS, load_forecast
from csep_scores.io._region_files import REGION_NAMES, load_region
from csep_scores.io._saving import save_forecast

__all__ = [
    "CATALOG_FORMATS",
    "FORECAST_FORMATS",
    "REGION_NAMES",
    "describe_file",
    "load_alarm_forecasts",
    "load_archive",
    "load_catalog",
    "load_count_forecasts",
    "load_forecast",
    "load_probability_forecasts",
    "load_region",
    "save_forecast",
]
