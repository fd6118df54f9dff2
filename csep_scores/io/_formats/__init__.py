"""A module for each format, or family of formats. Each lists them as `FORMATS`."""
