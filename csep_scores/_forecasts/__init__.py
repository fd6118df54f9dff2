"""The forecast protocol, the types of forecast behind it, and series of forecasts."""
