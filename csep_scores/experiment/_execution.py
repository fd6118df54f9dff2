"""Making the summaries that the steps ask for, window by window, and keeping them on disk."""

from collections import defaultdict, deque
from collections.abc import Iterable, Iterator, Mapping, Sequence
from concurrent.futures import Future
from dataclasses import dataclass, field, replace
from itertools import groupby
from pathlib import Path
from typing import NamedTuple

from tqdm import tqdm

from csep_scores._catalogs.observed import ObservedCatalog
from csep_scores._core.errors import warn
from csep_scores._core.files import digest, file_name, write_atomically
from csep_scores._core.periods import Period
from csep_scores.engine.steps import EachWindow, Summaries
from csep_scores.experiment._blocks import IN_BLOCK, Block, Wanted, block_of, split
from csep_scores.experiment._fingerprints import fingerprint
from csep_scores.experiment._pool import Pool
from csep_scores.experiment._records import Record
from csep_scores.experiment._tasks import Job, Portable, Task
from csep_scores.experiment.models import Model
from csep_scores.experiment.settings import Running


class Slot(NamedTuple):
    """Which task: a model's window, with the benchmark's too if one is named."""

    model: str
    benchmark: str | None
    period: Period


@dataclass
class _Group:
    """One model's windows that share a block, and the sum that each pass wants from it."""

    block: Block
    wanted: dict[EachWindow, Wanted]


@dataclass
class _Started:
    """`future` is None if all is stored. `closes` is true for the last window of its group."""

    slot: Slot
    task: Task
    stored: Record
    future: Future[bytes | str] | None
    group: _Group
    closes: bool


_Finished = tuple[_Started, Record | str]


def _jobs(passes: Sequence[EachWindow]) -> dict[EachWindow, Job]:
    """Passes that would make the same summary share a job."""
    grids = {each.inputs.grid.key: each.inputs.grid for each in passes}
    digests = {key: grid.digest for key, grid in grids.items()}
    alike = defaultdict(list)
    for each in passes:
        identity = digest(fingerprint(each.summarise), digests[each.inputs.grid.key])
        alike[each.inputs.name, identity].append(each)
    jobs: dict[EachWindow, Job] = {}
    for (_, identity), group in alike.items():
        optional = [frozenset(each.optional if len(each.inputs) > 1 else ()) for each in group]
        left_out = frozenset.intersection(*optional)
        key = digest(identity, sorted(left_out))[:12]
        first = group[0]
        job = Job(key, Portable(first.summarise), first.inputs.grid, left_out, first.timeless)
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
    # The latest task whose summaries may serve later windows too, by its likeness.
    _quiet: dict[str, Future[bytes | str]] = field(default_factory=dict)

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
        started = self._start_all(slots, readers, jobs)
        summaries = {each: each.collector(each.inputs) for each in passes}
        failures = {}
        for done, record in self._with_progress(self._finished(started), len(slots)):
            if isinstance(record, str):
                failures[done.slot] = record
            else:
                for each in readers[done.slot]:
                    summaries[each].add(record.summaries[jobs[each].key])
                for note in record.notes:
                    warn(note)
            if done.closes:
                done.group.block.save()
                for each, wanted in done.group.wanted.items():
                    if sums := done.group.block.total(wanted):
                        summaries[each].add(sums)
        return summaries, failures

    def _with_progress(self, records: Iterable[_Finished], total: int) -> Iterable[_Finished]:
        if not self.running.verbose:
            return records
        return tqdm(records, total=total, unit=" windows", delay=1, leave=False)

    def _path(self, slot: Slot, name: str, ending: str) -> Path:
        if slot.benchmark is not None:
            name += f"_against_{file_name(slot.benchmark)}"
        return Path(self.running.out, "cache", file_name(slot.model), name + ending)

    def _record_path(self, slot: Slot) -> Path:
        name = "_".join(text.replace(":", "-") or "open" for text in slot.period.texts)
        return self._path(slot, name, ".record")

    def _stored(self, slot: Slot, task: Task) -> Record:
        """What is stored and still valid, which may be nothing, under the task's key."""
        record, stamp = Record.read(self._record_path(slot)), task.stamp()
        if stamp and stamp == record.stamp:
            return record
        key = task.key()
        return replace(record, stamp=stamp) if key == record.key else Record(key, {}, [], stamp)

    def _task(self, slot: Slot, jobs: Iterable[Job]) -> Task:
        model, period = self.models[slot.model], slot.period
        events = self.observed.binned(model.grid)[0].events
        benchmark = None if slot.benchmark is None else self.models[slot.benchmark]
        return Task(
            reader=model.reader(period),
            benchmark=None if benchmark is None else benchmark.reader(period),
            period=period,
            observed=events.take(period.rows(events.origin_time)),
            catalog_name=self.observed.name,
            jobs=list({job.key: job for job in jobs}.values()),
            alone=self.running.workers is None and self.running.executor is None,
        )

    def _start_all(
        self,
        slots: list[Slot],
        readers: Mapping[Slot, list[EachWindow]],
        jobs: Mapping[EachWindow, Job],
    ) -> Iterator[_Started]:
        for (*_, name), together in groupby(slots, lambda s: (*s[:2], block_of(s.period))):
            tasks = {
                slot: self._task(slot, map(jobs.__getitem__, readers[slot])) for slot in together
            }
            stored = {slot: self._stored(slot, task) for slot, task in tasks.items()}
            keys = defaultdict(list)
            for slot, record in stored.items():
                for reader in readers[slot]:
                    keys[reader].append(record.key)
            wanted = {each: (jobs[each].key, frozenset(own)) for each, own in keys.items()}
            *_, last = tasks
            group = _Group(Block(self._path(last, name, ".sums"), wanted.values()), wanted)
            for slot, task in tasks.items():
                future = self._submit(slot, task, stored[slot], group.block)
                yield _Started(slot, task, stored[slot], future, group, slot == last)

    def _submit(
        self, slot: Slot, task: Task, stored: Record, block: Block
    ) -> Future[bytes | str] | None:
        key, known = stored.key, stored.summaries
        missing = [job for job in task.jobs if job.key not in known]
        if missing:
            self.computed.add(slot)
        elif slot not in self.computed:
            self.reused.add(slot)
        missing += [
            job
            for job in task.jobs
            if IN_BLOCK in known.get(job.key, ()) and block.lacks(job.key, key)
        ]
        if not missing:
            return None
        task = replace(task, jobs=missing)
        likeness = task.likeness()
        if likeness is None:
            return self.pool.submit(task, key)
        if likeness not in self._quiet:
            self._quiet = {likeness: self.pool.submit(task, key)}
        return self._quiet[likeness]

    def _finish(self, started: _Started) -> Record | str:
        stored = started.stored
        if started.future is None:
            return stored
        outcome = self.pool.outcome(started.task, started.future)
        if isinstance(outcome, str):
            return outcome
        fresh, known = Record.from_bytes(outcome), dict(stored.summaries)
        for job, summary in fresh.summaries.items():
            known[job], large = split(summary)
            if large:
                started.group.block.add(job, stored.key, large)
        summaries = {job.key: known[job.key] for job in started.task.jobs}
        notes = list(dict.fromkeys(stored.notes + fresh.notes))
        record = replace(stored, summaries=summaries, notes=notes)
        write_atomically(self._record_path(started.slot), record.to_bytes())
        return record

    def _finished(self, started: Iterable[_Started]) -> Iterator[_Finished]:
        """In order, with only a few tasks in flight."""
        waiting: deque[_Started] = deque()
        for each in started:
            waiting.append(each)
            if len(waiting) > self.pool.ahead:
                first = waiting.popleft()
                yield first, self._finish(first)
        for each in waiting:
            yield each, self._finish(each)
