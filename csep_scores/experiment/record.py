"""The record of a run, manifest.json, with the history of all runs into its folder."""

import json
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import UTC, datetime
from pathlib import Path

import numpy as np
import pandas as pd

from csep_scores._core.errors import InputError
from csep_scores._core.events import Events
from csep_scores._core.files import StrPath, package_versions, sha256_of, write_atomically
from csep_scores._core.periods import Period
from csep_scores._core.times import to_epoch
from csep_scores._core.wording import keyword
from csep_scores.engine.inputs import Fields
from csep_scores.experiment import _changes as changes
from csep_scores.experiment._checksums import Checksums, ForecastEntry
from csep_scores.experiment.config import PortablePaths, config_text
from csep_scores.experiment.output import CONFIG, EVENTS, MANIFEST, plain_value, write_csv
from csep_scores.experiment.pending import Clock, time_text
from csep_scores.experiment.settings import ExperimentSettings
from csep_scores.results import ExperimentResults

_VERSION = 1
# Of a catalog that was revised throughout, the history keeps so many events.
_MOST_EVENTS = 1000


def _table_of(events: Events) -> pd.DataFrame:
    columns = {name: getattr(events, name) for name in changes.VALUES[1:]}
    ids = np.full(len(events), "") if events.ids is None else np.char.decode(events.ids, "latin-1")
    return pd.DataFrame({"time": events.origin_time, **columns, "id": ids})


def _overlap(first: Period, second: Period) -> Period:
    starts, ends = (
        [end for end in side if end is not None] for side in zip(first, second, strict=True)
    )
    return Period(max(starts, default=None), min(ends, default=None))


def _earlier_manifest(out: Path) -> Fields | None:
    path = out / MANIFEST
    if not path.exists():
        return None
    try:
        manifest = json.loads(path.read_bytes())
        if manifest["format_version"] > _VERSION:
            raise InputError(f"{path} was written by a later release: upgrade csep_scores")
        lacking = {
            "as_of",
            "asked",
            "inputs",
            "targets",
            "evaluated",
            "forecasts",
            "verdicts",
            "history",
        } - manifest.keys()
        if lacking:
            raise KeyError(min(lacking))
    except InputError:
        raise
    except (ValueError, KeyError, TypeError) as error:
        raise InputError(
            f"{path} is damaged ({error!r}), and its history would be lost; restore it, or move it "
            "away to start a new record"
        ) from None
    return dict(manifest)


def _json_text(manifest: Fields) -> str:
    """With one line for each forecast and each run. `indent=` is slow for so many."""

    def lines(items: Sequence[object]) -> str:
        return "[\n" + ",\n".join(map(json.dumps, items)) + "\n]"

    parts = {
        key: json.dumps(value, indent=1)
        for key, value in manifest.items()
        if key not in ("forecasts", "history")
    }
    by_model = (f"{json.dumps(name)}: {lines(own)}" for name, own in manifest["forecasts"].items())
    parts |= {
        "forecasts": "{\n" + ",\n".join(by_model) + "\n}",
        "history": lines(manifest["history"]),
    }
    return "{\n" + ",\n".join(f'"{key}": {text}' for key, text in parts.items()) + "\n}\n"


@dataclass
class Record:
    """A run fills this as it goes.

    Attributes:
        files: Its inputs other than forecasts, by their setting.
        tables: The files of counts, probabilities or alarms, each of which holds many forecasts.
        config: Its settings as run.toml holds them; None if they are not all plain values.
        counted: A mask of the catalog's events that count.
        targets: A digest of all that decides which events count, apart from their times.
    """

    out: Path
    files: dict[str, StrPath]
    config: Fields | None
    forecasts: dict[str, list[ForecastEntry]] = field(default_factory=dict)
    tables: dict[Path, None] = field(default_factory=dict)
    counted: np.ndarray | None = None
    evaluated: Period | None = None
    targets: str = ""

    def __post_init__(self) -> None:
        self._earlier, self._portable = _earlier_manifest(self.out), PortablePaths(self.out)

    def take_checksums(self, checksums: Checksums, catalog: Events) -> None:
        self._inputs: Fields = {
            role: {"file": self._portable.path(path), "sha256": sha256}
            for role, path in self.files.items()
            if (sha256 := checksums.of_file(path))
        }
        if self.tables:
            self._inputs["tables"] = {
                self._portable.path(p): checksums.of_file(p) for p in self.tables
            }
        self._inputs.setdefault("catalog", {"file": "", "sha256": sha256_of(*catalog.content)})

    def _earlier_events(self) -> pd.DataFrame | None:
        try:
            table = pd.read_csv(self.out / EVENTS, dtype=str, keep_default_na=False)
            # NumPy reads back the very same floats, which not every version of pandas does.
            numbers = {
                name: table[name].replace("", "nan").to_numpy(str).astype(float)
                for name in changes.VALUES[1:]
            }
            return table.assign(
                time=table["time"].to_numpy(str).astype("M8[ms]").astype(np.int64), **numbers
            )
        except (OSError, ValueError, KeyError):
            return None

    def _changed_events(
        self, earlier: Fields, catalog: pd.DataFrame, notes: list[str]
    ) -> list[changes.Change]:
        is_same = earlier["inputs"]["catalog"]["sha256"] == self._inputs["catalog"]["sha256"]
        if is_same or not earlier["evaluated"] or self.evaluated is None:
            return []
        if (before := self._earlier_events()) is None:
            notes.append(
                f"the catalog has changed, and without {EVENTS} its changes cannot be named"
            )
            return []
        both = _overlap(Period.from_texts(*earlier["evaluated"]), self.evaluated)
        before, after = (own[both.holds(own["time"])] for own in (before, self._events))
        same_targets = earlier["targets"] == self.targets
        return list(changes.changed_events(before, after, catalog, same_targets=same_targets))

    def _this_run(self, manifest: Fields, catalog: pd.DataFrame, notes: list[str]) -> Fields:
        """Its entry in the history."""
        run = {key: manifest[key] for key in ("time", "as_of", "evaluated")}
        run |= {"catalog": self._inputs["catalog"]["sha256"], "models": list(self.forecasts)}
        found: Fields = {"forecasts": [], "events": [], "verdicts": []}
        if earlier := self._earlier:
            asked, absent = Period.from_texts(*manifest["asked"]), earlier.get("out_of_sight", {})
            last_seen = {
                model: [*absent.get(model, ()), *earlier["forecasts"].get(model, ())]
                for model in absent | earlier["forecasts"]
            }
            manifest["out_of_sight"] = changes.out_of_sight(last_seen, self.forecasts, asked)
            asked_before = dict.fromkeys(earlier["forecasts"], Period.from_texts(*earlier["asked"]))
            # A run as of an earlier time does not turn back the clock.
            reached = [min(each["as_of"], each["time"]) for each in earlier["history"]]
            latest = max(earlier["as_of"], *reached)
            presents = to_epoch(latest) or 0, to_epoch(manifest["as_of"]) or 0
            found = {
                "forecasts": [
                    *changes.changed_forecasts(
                        last_seen, self.forecasts, asked_before, asked, presents
                    )
                ],
                "events": self._changed_events(earlier, catalog, notes),
                "verdicts": changes.changed_verdicts(earlier["verdicts"], manifest["verdicts"]),
            }
        run |= {f"n_{key}": len(found[key]) for key in ("forecasts", "events")}
        return run | found | {"events": found["events"][:_MOST_EVENTS]}

    def _has_shrunk(self) -> bool:
        earlier = self._earlier and self._earlier["evaluated"]
        if not earlier:
            return False
        return self.evaluated is None or not self.evaluated.covers(Period.from_texts(*earlier))

    def _has_grown(self) -> bool:
        earlier = self._earlier and self._earlier["evaluated"]
        if not earlier or self.evaluated is None:
            return False
        before = Period.from_texts(*earlier)
        return before.overlaps(self.evaluated) and self.evaluated.limits[1] > before.limits[1]

    def conclude(
        self,
        results: ExperimentResults,
        catalog: Events,
        clock: Clock,
        settings: ExperimentSettings,
    ) -> None:
        """Put what has changed at the head of the notes, and the history in the results."""
        every, notes = _table_of(catalog), list[str]()
        self._events = every[:0] if self.counted is None else every[self.counted]
        for entry in (entry for own in self.forecasts.values() for entry in own):
            entry["file"] = entry["file"] and self._portable.path(entry["file"])
        described = {key: plain_value(value) for key, value in results.settings.items()}
        manifest: Fields = {
            "format_version": _VERSION,
            "time": datetime.now(UTC).strftime("%Y-%m-%dT%H:%M:%S"),
            "as_of": time_text(clock.present),
            "versions": package_versions(),
            "settings": described if self.config is None else self._portable.config(self.config),
            "asked": settings.period.texts,
            "evaluated": self.evaluated and self.evaluated.texts,
            "pending": results.pending,
            "targets": self.targets,
            "inputs": self._inputs,
            "verdicts": changes.verdicts_of(results),
            "forecasts": self.forecasts,
        }
        run = self._this_run(manifest, every, notes)
        manifest["history"] = [*(self._earlier["history"] if self._earlier else ()), run]
        self._manifest, notes = manifest, [*changes.in_sentences(run), *notes]
        if self._has_shrunk():
            notes.append(
                "this run leaves out time that the run before evaluated, so the next run cannot "
                f"name the events that change there; another {keyword('out')} keeps the record "
                "whole"
            )
        is_ranked = results.ranking is not None and len(results.ranking.table) > 1
        if is_ranked and self._has_grown() and not settings.monitoring:
            notes.append(
                "this run adds time to an earlier one. Its p-values are for a single look, and "
                "among many looks some lead will be clear by chance; "
                f"{keyword('monitoring', True)} "
                "allows for that"
            )
        results.notes[:0] = notes
        results.changes = [
            (each["as_of"], text)
            for each in manifest["history"]
            for text in changes.in_sentences(each)
        ]

    def write(self, folder: Path) -> None:
        times = np.datetime_as_string(self._events["time"].to_numpy().astype("M8[ms]"))
        write_csv(self._events.assign(time=times), ("id",), folder / EVENTS)
        write_atomically(folder / MANIFEST, _json_text(self._manifest))
        if self.config is not None:
            write_atomically(folder / CONFIG, config_text(self._manifest["settings"]))
