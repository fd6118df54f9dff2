"""What every result has: pyCSEP's fields, ours beside them, and a way to disk and back."""

import html
import json
from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from typing import Any, ClassVar

import matplotlib.pyplot as plt
import numpy as np
from csep.models import EvaluationResult
from matplotlib.axes import Axes

from csep_scores import plots
from csep_scores._core.docstrings import documented
from csep_scores._core.errors import InputError, warn
from csep_scores._core.files import StrPath, as_path, package_versions, write_atomically
from csep_scores.results._encoding import (
    FORMAT_VERSION,
    decode,
    encode,
    plain,
    strict_json,
    version_needed,
)
from csep_scores.rules.laws import NamedLaw

ShownRows = list[tuple[str, object]]
_OURS = "csep_scores"
_LABELS = "title", "xlabel", "ylabel", "xlim", "ylim"
# The kinds whose quantile, if it was saved as null, is NaN and not None.
_WITH_A_QUANTILE = "consistency", "comparison", "sequence number test", "sequence spatial test"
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
            comparison, and "impossible" for a test, if the forecast gave probability zero to what
            happened; "undersampled" for a test if an event fell where no simulated one did.
        reason: Why the status is not "normal", or anything else that a reader should know.
        evaluation: The name in the registry.
        n_observed: The observed events that count.
        n_excluded: The observed events left out.
        n_catalogs: The number of simulated catalogs, where there are any.
        windows: The start and end of each window, as UTC text; empty where open.
        options: The options used, defaults included.
        seed: The int that repeats a simulation.
        versions: The versions of the packages that made the result.

    Example:
        >>> import csep_scores as cs
        >>> result = cs.poisson_score(cs.datasets.toy_forecast(), cs.datasets.toy_catalog())
        >>> result.status, result.evaluation, result.n_observed
        ('normal', 'poisson_score', 4)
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
    # The keys of pyCSEP's `plot_args` that are options of this result's plot.
    _plot_args: ClassVar[tuple[str, ...]] = ()

    def __init_subclass__(cls, kind: str | None = None) -> None:
        if kind:
            cls._kind, cls._kinds[kind] = kind, cls

    @classmethod
    def _class_of(cls, saved: dict[str, object]) -> type["Result"]:
        """The class that opens a result of this kind with these fields."""
        return cls

    def _rows(self) -> ShownRows:
        return [("statistic", self.observed_statistic)]

    def _summary(self) -> tuple[str, list[tuple[str, str]]]:
        names = self.sim_name if isinstance(self.sim_name, tuple) else (self.sim_name,)
        title = f"{self.name}: {' against '.join(str(name or 'unnamed') for name in names)}"
        rows = [
            *self._rows(),
            ("windows", len(self.windows) if len(self.windows) > 1 else None),
            # pyCSEP's own results state neither their windows nor their events.
            ("events", self.n_observed if self.n_observed or self.windows else None),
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

    def plot(
        self,
        ax: Axes | bool | None = None,
        *in_pycseps_order: Axes | Mapping[str, object] | None,
        show: bool = False,
        axes: Axes | None = None,
        plot_args: Mapping[str, object] | None = None,
        **options: object,
    ) -> Axes:
        """Draw the result.

        Args:
            ax: The Matplotlib axes to draw on; by default new ones. A bool is `show`, which
                comes first in pyCSEP.
            *in_pycseps_order: After such a bool, `plot_args`, or `axes` and `plot_args`.
            show: Show the figure.
            axes: pyCSEP's name for `ax`.
            plot_args: As in pyCSEP: any of title, xlabel, ylabel, xlim, ylim and figsize, and for
                a test bins and percentile. Other keys are warned of.
            **options: Those of the result's function in `csep_scores.plots`.

        Returns:
            The axes.

        Example:
            >>> import csep_scores as cs
            >>> result = cs.poisson_score(cs.datasets.toy_forecast(), cs.datasets.toy_catalog())
            >>> result.plot(plot_args={"title": "Ten days"}).get_title()
            'Ten days'
        """
        for value in ax, *in_pycseps_order:
            if isinstance(value, bool):
                show = value
            elif isinstance(value, Mapping):
                plot_args = value
            elif value is not None:
                axes = value
        settings = dict(plot_args or {})
        options = {key: settings.pop(key) for key in self._plot_args if key in settings} | options
        axes = self._draw(axes, **options)
        axes.set(**{key: settings.pop(key) for key in _LABELS if key in settings})
        if size := settings.pop("figsize", None):
            axes.figure.set(size_inches=size)
        if settings:
            warn(f"this plot ignores the plot_args {', '.join(map(str, settings))}")
        if show:
            plt.show()
        return axes

    def _draw(self, ax: Axes | None, **options: object) -> Axes:
        return plots.plot_scores([self], ax=ax, **options)

    def _stand_ins(self) -> dict[str, object]:
        """What a file holds in the place of pyCSEP's fields, where its plots fail on null."""
        return {}

    def to_dict(self) -> dict[str, Any]:
        """pyCSEP's keys, and the rest under "csep_scores"."""
        ours = {
            item.name: encode(getattr(self, item.name))
            for item in fields(self._kinds.get(self._kind, Result))
            if item.name not in (*_THEIRS, "named_type", "seed", "versions", "options", "windows")
        }
        options = encode(self.options)["dict"]
        return {
            **{key: plain(getattr(self, key)) for key in _THEIRS},
            "type": self.named_type,
            _OURS: {
                "format_version": version_needed([ours, options]),
                "kind": self._kind,
                "options": options,
                "seed": self.seed,
                "versions": self.versions,
                "distribution_is_array": isinstance(self.test_distribution, np.ndarray),
                # As `encode` would write them, but much faster for thousands of windows.
                "fields": {**ours, "windows": [{"tuple": window} for window in self.windows]},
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
        values |= ours.get("undefined", {})
        kind = cls._kinds.get(ours["kind"], Result)._class_of(values | ours["fields"])
        values["observed_statistic"] = _numbers(values["observed_statistic"])
        if values["quantile"] is not None or ours["kind"] in _WITH_A_QUANTILE:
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


def _text(value: object) -> str:
    if isinstance(value, tuple):
        return ", ".join(map(_text, value))
    return f"{value:.6g}" if isinstance(value, float) else str(value)


@documented
def save_result(result: EvaluationResult, path: StrPath) -> None:
    """Write a result as JSON that `load_result` and `csep.load_evaluation_result` both read.

    Args:
        result: Any result, ours or pyCSEP's.
        path: The file. One that exists is replaced, once the new one is whole.

    Example:
        >>> import pathlib, tempfile
        >>> import csep_scores as cs
        >>> result = cs.poisson_score(cs.datasets.toy_forecast(), cs.datasets.toy_catalog())
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     cs.save_result(result, f"{folder}/score.json")
        ...     [path.name for path in pathlib.Path(folder).iterdir()]
        ['score.json']
    """
    document = {key: plain(value) for key, value in result.to_dict().items()}
    if isinstance(result, Result) and (stand_ins := result._stand_ins()):
        document[_OURS]["undefined"] = {key: document[key] for key in stand_ins}
        document |= stand_ins
    write_atomically(path, strict_json(document))


@documented
def load_result(path: StrPath) -> Any:
    """Read a saved result back whole, infinities included.

    Args:
        path: A file that `save_result`, an experiment or pyCSEP wrote.

    Returns:
        The result, of the class that it had. One of pyCSEP's own is a plain `Result`.

    Example:
        >>> import tempfile
        >>> import csep_scores as cs
        >>> result = cs.poisson_score(cs.datasets.toy_forecast(), cs.datasets.toy_catalog())
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     cs.save_result(result, f"{folder}/score.json")
        ...     cs.load_result(f"{folder}/score.json").score == result.score
        True
    """
    try:
        return Result.from_dict(json.loads(as_path(path).read_bytes()))
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    except (ValueError, KeyError, TypeError, AttributeError, RecursionError) as error:
        cause = f"it lacks the key {error}" if isinstance(error, KeyError) else error
        raise InputError(f"{path} is not a saved result: {cause}") from error
