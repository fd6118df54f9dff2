"""Our evaluations and plots for floatCSEP's configuration files.

Each registered evaluation is here under its own name, to be run in each window, and as
``sequential_<name>``, to be run over all windows. Importing this module makes them known to
floatCSEP.
"""

from typing import Any as _Any

from csep_scores import registry as _registry
from csep_scores.floatcsep import _host
from csep_scores.floatcsep._evaluations import comparison_matrix
from csep_scores.floatcsep._evaluations import registrations_of as _versions_of
from csep_scores.floatcsep._plots import (
    plot_comparison_matrix,
    plot_comparisons,
    plot_each,
    plot_scores,
    plot_tests,
)

__all__ = [
    "comparison_matrix",
    "plot_comparison_matrix",
    "plot_comparisons",
    "plot_each",
    "plot_scores",
    "plot_tests",
]


def _publish(name: str, function: _Any) -> None:
    # floatCSEP looks functions up, and writes them down, by module and name.
    function.__module__, function.__name__, function.__qualname__ = __name__, name, name
    globals()[name] = function


def _enter_registered() -> None:
    for entry in _registry.evaluations():
        for name, (evaluation_type, function) in _versions_of(entry).items():
            if name not in globals():
                _host.enter_evaluation(name, evaluation_type)
                function.__doc__ = entry.summary
                _publish(name, function)
                __all__.append(name)


def _enter_all() -> None:
    _host.check_version()
    _host.extend_configuration()
    _host.enter_evaluation("comparison_matrix", "batch")
    for name in __all__:
        _publish(name, globals()[name])
        if name.startswith("plot_"):
            _host.enter_plot(name)
    _enter_registered()


def __getattr__(name: str) -> _Any:
    """An evaluation may have been registered since this module was imported."""
    _enter_registered()
    if name not in globals():
        raise AttributeError(f"{__name__} has no evaluation or plot called {name!r}")
    return globals()[name]


_enter_all()
