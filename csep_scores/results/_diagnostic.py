"""What the results of all diagnostics share."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
from matplotlib.axes import Axes

from csep_scores import plots
from csep_scores.results._base import Result, ShownRows


@dataclass(kw_only=True, eq=False, repr=False)
class DiagnosticResult(Result, kind="diagnostic"):
    """Residuals, a diagram or a ranking. Each of ours is a subclass that declares its fields.

    Attributes:
        data: Those fields by name; for a plug-in, any arrays, tables and numbers. Each is also an
            attribute of the result.
        pvalue: The p-value of the method's test, where it has one.
        figure: Which plot draws the result.
    """

    data: dict[str, Any] = field(default_factory=dict)
    pvalue: float | None = None
    figure: str = ""

    _by_figure: ClassVar[dict[str, type["DiagnosticResult"]]] = {}

    def __init_subclass__(cls, kind: str | None = None) -> None:
        super().__init_subclass__(kind)
        if "figure" in vars(cls):
            cls._by_figure.setdefault(cls.figure, cls)

    @classmethod
    def _class_of(cls, saved: dict[str, Any]) -> type[Result]:
        return cls._by_figure.get(saved.get("figure", ""), cls)

    # Hidden from type checkers, which would otherwise accept any misspelt field.
    if not TYPE_CHECKING:

        def __getattr__(self, name: str) -> object:
            try:
                return vars(self)["data"][name]
            except KeyError:
                raise AttributeError(f"the result has no {name!r}") from None

    def __dir__(self) -> list[str]:
        return list({*super().__dir__(), *self.data})

    def _rows(self) -> ShownRows:
        numbers = [(k.replace("_", " "), v) for k, v in self.data.items() if np.isscalar(v)]
        rest = tuple(k for k, v in self.data.items() if v is not None and not np.isscalar(v))
        return [*numbers, ("p-value", self.pvalue), ("holds", rest or None)]

    def __repr__(self) -> str:
        table = self.data.get("table")
        return super().__repr__() + ("" if table is None else f"\n{table.to_string()}")

    def _repr_html_(self) -> str:
        table = self.data.get("table")
        return super()._repr_html_() + ("" if table is None else table.to_html())

    def _draw(self, ax: Axes | None, **options: object) -> Axes:
        return plots.plot_diagnostic(self, ax=ax, **options)


class _InData:
    def __set_name__(self, owner: type, name: str) -> None:
        self._name = name

    def __get__(self, result: DiagnosticResult | None, owner: type) -> object:
        return None if result is None else result.data.get(self._name)

    def __set__(self, result: DiagnosticResult, value: object) -> None:
        if value is not None:
            result.data = {**result.data, self._name: value}


def in_data() -> Any:
    """A declared field that lives in `data`, and so is saved with it. None where not valid."""
    return _InData()
