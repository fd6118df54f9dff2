"""What the results of all diagnostics share."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from csep_scores import plots
from csep_scores.results._base import Result


@dataclass(kw_only=True, eq=False, repr=False)
class DiagnosticResult(Result, kind="diagnostic"):
    """Residuals, a diagram or a ranking.

    Attributes:
        data: Arrays, tables and numbers by name, each also an attribute of the result. The
            function that made the result lists them.
        pvalue: The p-value of the method's test, where it has one.
        figure: Which plot draws the result.
    """

    data: dict[str, Any] = field(default_factory=dict)
    pvalue: float | None = None
    figure: str = ""

    def __getattr__(self, name: str) -> Any:
        try:
            return vars(self)["data"][name]
        except KeyError:
            raise AttributeError(f"the result has no {name!r}") from None

    def __dir__(self) -> list[str]:
        return [*super().__dir__(), *self.data]

    def _rows(self) -> list[tuple[str, Any]]:
        numbers = [(k.replace("_", " "), v) for k, v in self.data.items() if np.isscalar(v)]
        rest = tuple(k for k, v in self.data.items() if v is not None and not np.isscalar(v))
        return [*numbers, ("p-value", self.pvalue), ("holds", rest or None)]

    def __repr__(self) -> str:
        table = self.data.get("table")
        return super().__repr__() + ("" if table is None else f"\n{table.to_string()}")

    def _repr_html_(self) -> str:
        table = self.data.get("table")
        return super()._repr_html_() + ("" if table is None else table.to_html())

    def _draw(self, ax: Axes | None, **options: Any) -> Axes:
        return plots.plot_diagnostic(self, ax=ax, **options)
