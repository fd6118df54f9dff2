"""Making the summaries that the steps ask for, window by window, and keeping them on disk."""

from collections import defaultdict, deque
from collections.abc import Iterable, Iterator, Sequence
from concurrent.futures import Future
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import NamedTuple

from tqdm import tqdm

from csep_scores._core.errors import warn
from csep_scores._core.files import file_name, write_atomically
from csep_scores._core.observed import ObservedCatalog
from csep_scores._core.periods import Period
from csep_scores.engine.steps import EachWindow, Summaries
from csep_scores.experiment._fingerprints import digest, fingerprint, grid_digest
from csep_scores.experiment._models import Model
from csep_scores.experiment._pool import Pool
from csep_scores.experiment._records import Record
from csep_scores.experiment._tasks import Job, Portable, Task
from csep_scores.experiment.settings import Running


class Slot(NamedTuple):
    """Which task: a model's window, with the benchmark's too if one is named."""

    model: str
    benchmark: str | None
    period: Period


@dataclass
class _Started:
    slot: Slot
    task: Task
    stored: Record | None
    future: Future[bytes | str] | None


def _jobs(passes: Sequence[EachWindow]) -> dict[EachWindow, Job]:
    """Passes that would make the same summary share a job."""
    grids = {each.inputs.grid.key: each.inputs.grid for each in passes}
    digests = {key: grid_digest(grid) for key, grid in grids.items()}
    alike = defaultdict(list)
    for each in passes:
        identity = digest(fingerprint(each.summarise), digests[each.inputs.grid.key])
        alike[each.inputs.name, identity].append(each)
    jobs: dict[EachWindow, Job] = {}
    for (_, identity), group in alike.items():
        optional = [frozenset(each.optional if len(each.inputs) > 1 else ()) for each in group]
        left_out = frozenset.intersection(*optional)
        key = digest(identity, sorted(left_out))[:12]
        job = Job(key, Portable(group[0].summarise), group[0].inputs.grid, left_out)
        jobs |= dict.fromkeys(group, job)
    return jobs


@dataclass
class Execution:
    """Runs what is not yet stored. `computed` and `reused` hold the tasks of either sort."""

    models: dict[str, Model]
    observed: ObservedCatalog
    running: Running
    pool: Pool
    computed: set[Slot] = field(default_factory=set)
    reused: set[Slot] = field(default_factory=set)

    def summarise(
        self, passes: Sequence[EachWindow]
    ) -> tuple[dict[EachWindow, Summaries], dict[Slot, str]]:
        """The summaries, which are complete only if there is no failure; and each failure."""
        jobs, readers = _jobs(passes), defaultdict(list)
        for each in passes:
            model, benchmark = str(each.inputs.name), getattr(each.inputs.benchmarks, "name", None)
            for period in each.inputs.periods:
                readers[Slot(model, benchmark, period)].append(each)
        order = {name: index for index, name in enumerate(self.models)}
        slots = sorted(readers, key=lambda s: (order[s.model], s.benchmark or "", s.period.limits))
        started = (self._start(slot, [jobs[each] for each in readers[slot]]) for slot in slots)
        summaries = {each: each.collector(each.inputs) for each in passes}
        failures = {}
        for slot, record in self._with_progress(self._finished(started), len(slots)):
            if isinstance(record, str):
                failures[slot] = record
                continue
            for each in readers[slot]:
                summaries[each].add(record.summaries[jobs[each].key])
            for note in record.notes:
                warn(note)
        return summaries, failures

    def _with_progress(
        self, records: Iterable[tuple[Slot, Record | str]], total: int
    ) -> Iterable[tuple[Slot, Record | str]]:
        if not self.running.verbose:
            return records
        return tqdm(records, total=total, unit=" windows", delay=1, leave=False)

    def _path(self, slot: Slot) -> Path:
        name = "_".join(text.replace(":", "-") or "open" for text in slot.period.texts)
        if slot.benchmark is not None:
            name += f"_against_{file_name(slot.benchmark)}"
        return Path(self.running.out, "cache", file_name(slot.model), f"{name}.record")

    def _stored(self, slot: Slot, key: str) -> Record | None:
        try:
            record = Record.from_bytes(self._path(slot).read_bytes())
        except (OSError, ValueError, KeyError, TypeError):
            return None
        return record if record.key == key else None

    def _start(self, slot: Slot, jobs: list[Job]) -> _Started:
        model, period = self.models[slot.model], slot.period
        events = self.observed.binned(model.grid)[0].events
        task = Task(
            reader=model.reader(period),
            benchmark=None
            if slot.benchmark is None
            else self.models[slot.benchmark].reader(period),
            period=period,
            observed=events.take(period.rows(events.origin_time)),
            catalog_name=self.observed.name,
            jobs=list({job.key: job for job in jobs}.values()),
            alone=self.running.workers is None and self.running.executor is None,
        )
        key = task.key()
        stored = self._stored(slot, key)
        missing = [job for job in task.jobs if stored is None or job.key not in stored.summaries]
        if not missing:
            if slot not in self.computed:
                self.reused.add(slot)
            return _Started(slot, task, stored, None)
        self.computed.add(slot)
        return _Started(slot, task, stored, self.pool.submit(replace(task, jobs=missing), key))

    def _finish(self, started: _Started) -> Record | str:
        stored = started.stored
        if started.future is None:
            assert stored is not None
            return stored
        outcome = self.pool.outcome(started.task, started.future)
        if isinstance(outcome, str):
            return outcome
        record = Record.from_bytes(outcome)
        if stored is not None:
            known = stored.summaries | record.summaries
            summaries = {job.key: known[job.key] for job in started.task.jobs}
            record = Record(record.key, summaries, list(dict.fromkeys(stored.notes + record.notes)))
            outcome = record.to_bytes()
        write_atomically(self._path(started.slot), outcome)
        return record

    def _finished(self, started: Iterable[_Started]) -> Iterator[tuple[Slot, Record | str]]:
        """In order, with only a few tasks in flight."""
        waiting: deque[_Started] = deque()
        for each in started:
            waiting.append(each)
            if len(waiting) > self.pool.ahead:
                first = waiting.popleft()
                yield first.slot, self._finish(first)
        for each in waiting:
            yield each.slot, self._finish(each)
