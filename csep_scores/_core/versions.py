"""The versions of the packages that a result depends on."""

from functools import cache
from importlib.metadata import version


@cache
def package_versions() -> dict[str, str]:
    return {package: version(package) for package in ("csep_scores", "pycsep", "numpy", "scipy")}
