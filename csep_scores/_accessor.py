"""`forecast.scores`, the only change made to pyCSEP's classes."""

import importlib
import importlib.abc
import importlib.util
import sys
from collections.abc import Callable
from functools import partial, update_wrapper
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

_FORECASTS = "csep.core.forecasts"


class ScoresAccessor:
    """The registered evaluations, with this forecast as their first argument."""

    def __init__(self, forecast: Any) -> None:
        self._forecast = forecast

    def __getattr__(self, name: str) -> Callable[..., Any]:
        if name.startswith("_") or name not in dir(self):
            raise AttributeError(f"no evaluation {name!r} applies to this forecast")
        registry = importlib.import_module("csep_scores.registry")
        function = registry.lookup(name, self._forecast).function
        return update_wrapper(
            partial(registry.evaluate, name, self._forecast), function, updated=()
        )

    def __dir__(self) -> list[str]:
        return importlib.import_module("csep_scores.registry").available(self._forecast)

    def __repr__(self) -> str:
        return f"Evaluations of this forecast: {', '.join(dir(self))}"


def _attach(module: ModuleType) -> None:
    module.GriddedForecast.scores = module.CatalogForecast.scores = property(ScoresAccessor)


class _AttachOnImport(importlib.abc.MetaPathFinder):
    """Waits for pyCSEP's import, so that importing this package does not have to cause it."""

    def find_spec(self, name: str, path: Any, target: Any = None) -> ModuleSpec | None:
        if name != _FORECASTS:
            return None
        sys.meta_path = [finder for finder in sys.meta_path if finder is not self]
        spec: Any = importlib.util.find_spec(name)
        execute = spec.loader.exec_module

        def execute_and_attach(module: ModuleType) -> None:
            execute(module)
            _attach(module)

        spec.loader.exec_module = execute_and_attach
        return spec


def install() -> None:
    if _FORECASTS in sys.modules:
        _attach(sys.modules[_FORECASTS])
    else:
        sys.meta_path.insert(0, _AttachOnImport())
