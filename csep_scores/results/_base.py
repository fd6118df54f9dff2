"""What every result has: pyCSEP's fields, ours beside them, and a way to disk and back."""

import html
import json
from dataclasses import dataclass, field, fields
from pathlib import Path
from typing import Any, ClassVar

import numpy as np
from csep.models import EvaluationResult
from matplotlib.axes import Axes

from csep_scores import plots
from csep_scores._core.errors import InputError
from csep_scores._core.files import StrPath, write_atomically
from csep_scores._core.numerics.laws import NamedLaw
from csep_scores._core.versions import package_versions
from csep_scores.results._encoding import FORMAT_VERSION, decode, encode, plain, strict_json

Rows = list[tuple[str, object]]
_OURS = "csep_scores"
_THEIRS = [
    "name",
    "sim_name",
    "obs_name",
    "obs_catalog_repr",
    "quantile",
    "observed_statistic",
    "test_distribution",
    "status",
    "min_mw",
]


@dataclass(kw_only=True, eq=False, repr=False)
class Result(EvaluationResult):
    """The base of all results. Its first nine fields are pyCSEP's, with pyCSEP's meanings.

    Attributes:
        status: "normal"; "not-valid" if the statistic is not defined; "infinite" for a score or
            comparison, and "impossible" or "undersampled" for a test, if the forecast gave
            probability zero to what happened.
        reason: Why the status is not "normal", or anything else that a reader should know.
        evaluation: The name in the registry.
        n_observed: The observed events that count.
        n_excluded: The observed events left out.
        n_catalogs: The number of simulated catalogs, where there are any.
        windows: The start and end of each window, as UTC text; empty where open.
        options: The options used, defaults included.
        seed: The int that repeats a simulation.
        versions: The versions of the packages that made the result.
    """

    name: str | None = None
    sim_name: Any = None
    obs_name: str | None = None
    obs_catalog_repr: str = ""
    observed_statistic: Any = np.nan
    quantile: Any = None
    test_distribution: Any = ()
    status: str = "normal"
    min_mw: float | None = None
    named_type: str = "EvaluationResult"
    reason: str = ""
    evaluation: str = ""
    n_observed: int = 0
    n_excluded: int = 0
    n_catalogs: int | None = None
    windows: list[tuple[str, str]] = field(default_factory=list)
    options: dict[str, Any] = field(default_factory=dict)
    seed: int | None = None
    versions: dict[str, str] = field(default_factory=lambda: dict(package_versions()))

    _kinds: ClassVar[dict[str, type["Result"]]] = {}
    _kind: ClassVar[str] = "result"

    def __init_subclass__(cls, kind: str | None = None) -> None:
        if kind:
            cls._kind, cls._kinds[kind] = kind, cls

    @classmethod
    def _class_of(cls, saved: dict[str, Any]) -> type["Result"]:
        """The class that opens a result of this kind with these fields."""
        return cls

    def _rows(self) -> Rows:
        return [("statistic", self.observed_statistic)]

    def _summary(self) -> tuple[str, list[tuple[str, str]]]:
        names = self.sim_name if isinstance(self.sim_name, tuple) else (self.sim_name,)
        title = f"{self.name}: {' against '.join(str(name or 'unnamed') for name in names)}"
        rows = [
            *self._rows(),
            ("windows", len(self.windows) if len(self.windows) > 1 else None),
            ("events", self.n_observed),
            ("excluded", self.n_excluded or None),
            ("catalogs", self.n_catalogs),
            ("status", None if self.status == "normal" else self.status),
            ("note", self.reason or None),
        ]
        return title, [(key, _text(value)) for key, value in rows if value is not None]

    def __repr__(self) -> str:
        title, rows = self._summary()
        width = max(len(key) for key, _ in rows)
        return "\n".join([title, *(f"  {key:<{width}}  {value}" for key, value in rows)])

    def _repr_html_(self) -> str:
        title, rows = self._summary()
        cell = '<td style="text-align:left">{}</td>'.format
        body = "".join(f"<tr>{cell(html.escape(k))}{cell(html.escape(v))}</tr>" for k, v in rows)
        return f'<div class="tex2jax_ignore"><b>{html.escape(title)}</b><table>{body}</table></div>'

    def plot(self, ax: Axes | None = None, *, show: bool = False, **options: Any) -> Axes:
        """Draw the result, on new axes or on `ax`, and return the axes."""
        axes = self._draw(ax, **options)
        if show:
            import matplotlib.pyplot as plt

            plt.show()
        return axes

    def _draw(self, ax: Axes | None, **options: Any) -> Axes:
        return plots.plot_scores([self], ax=ax, **options)

    def to_dict(self) -> dict[str, Any]:
        """pyCSEP's keys, and the rest under "csep_scores"."""
        ours = {
            item.name: encode(getattr(self, item.name))
            for item in fields(self._kinds.get(self._kind, Result))
            if item.name not in (*_THEIRS, "named_type", "seed", "versions", "options")
        }
        return {
            **{key: plain(getattr(self, key)) for key in _THEIRS},
            "type": self.named_type,
            _OURS: {
                "format_version": FORMAT_VERSION,
                "kind": self._kind,
                "options": encode(self.options)["dict"],
                "seed": self.seed,
                "versions": self.versions,
                "distribution_is_array": isinstance(self.test_distribution, np.ndarray),
                "fields": ours,
            },
        }

    @classmethod
    def from_dict(cls, adict: dict[str, Any]) -> "Result":
        """The result that `to_dict` describes. One of pyCSEP's own becomes a plain `Result`."""
        values = {key: adict[key] for key in _THEIRS}
        values["named_type"] = adict.get("type", "EvaluationResult")
        ours = adict.get(_OURS)
        if ours is None:
            return Result(**values, versions={})
        if ours["format_version"] > FORMAT_VERSION:
            raise InputError(
                f"the result has format version {ours['format_version']}, and this release reads "
                f"up to {FORMAT_VERSION}: upgrade csep_scores"
            )
        kind = cls._kinds.get(ours["kind"], Result)._class_of(ours["fields"])
        values["observed_statistic"] = _numbers(values["observed_statistic"])
        if values["quantile"] is not None or ours["kind"] in ("consistency", "comparison"):
            values["quantile"] = _numbers(values["quantile"])
        if isinstance(values["sim_name"], list):
            values["sim_name"] = tuple(values["sim_name"])
        distribution = values["test_distribution"]
        if ours["distribution_is_array"]:
            distribution = np.array(distribution, float if None in distribution else None)
        elif not isinstance(distribution, str):
            named = len(distribution) and isinstance(distribution[0], str)
            distribution = NamedLaw(distribution) if named else _numbers(distribution)
        return kind(
            **{**values, "test_distribution": distribution},
            **{key: decode(value) for key, value in ours["fields"].items()},
            options=decode({"dict": ours["options"]}),
            seed=ours["seed"],
            versions=ours["versions"],
        )


def _numbers(value: Any) -> Any:
    if isinstance(value, list | tuple):
        return tuple(_numbers(item) for item in value)
    return np.nan if value is None else value


def _text(value: Any) -> str:
    if isinstance(value, tuple):
        return ", ".join(map(_text, value))
    return f"{value:.6g}" if isinstance(value, float) else str(value)


def save_result(result: EvaluationResult, path: StrPath) -> None:
    """Write a result as JSON that `load_result` and `csep.load_evaluation_result` both read."""
    document = {key: plain(value) for key, value in result.to_dict().items()}
    write_atomically(path, strict_json(document))


def load_result(path: StrPath) -> Any:
    """Read a saved result back whole, infinities included."""
    try:
        return Result.from_dict(json.loads(Path(path).read_bytes()))
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    except (ValueError, KeyError, TypeError) as error:
        cause = f"it lacks the key {error}" if isinstance(error, KeyError) else error
        raise InputError(f"{path} is not a saved result: {cause}") from error
