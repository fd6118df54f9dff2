"""Making the summaries that the steps ask for, block by block, unless the cache has them."""

import time
import uuid
from collections import defaultdict, deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future
from dataclasses import dataclass, field
from functools import cached_property
from itertools import chain, groupby
from typing import NamedTuple

from csep_scores._catalogs.observed import ObservedCatalog
from csep_scores._core.errors import pass_on
from csep_scores._core.events import Events
from csep_scores._core.files import digest
from csep_scores._core.parallel import batches
from csep_scores._core.periods import Period
from csep_scores._core.progress import progress_bar
from csep_scores._core.statements import POISSON_COUNTS
from csep_scores.engine.steps import EachWindow, Summaries
from csep_scores.experiment._blocks import JobBlock, Keys, blocks_of
from csep_scores.experiment._fingerprints import fingerprint, holds_others_code, installed_code
from csep_scores.experiment._pool import Pool
from csep_scores.experiment._store import Store
from csep_scores.experiment._tasks import Job, Outcome, Portable, Request
from csep_scores.experiment.models import Model

# A killed run loses at most this many seconds of finished work, unless saving itself takes long.
_SAVE_EVERY = 1.0
# Small tasks cost more to hand out than to do, so several windows may go together.
_MOST_WINDOWS_IN_A_TASK, _MOST_SMALL_WINDOWS = 8, 64
_SMALL_GRID = 2**14
# For each block, without workers. Progress is shown and saved between them.
_FEWEST_TASKS = 8
# In the place of a block's name: a pooled test as it stood before its last block.
_SO_FAR = "so far"


class Owner(NamedTuple):
    """Whose forecasts a job reads: a model's, with the benchmark's too if one is named."""

    model: str
    benchmark: str | None

    def __str__(self) -> str:
        return ascii(tuple(self))


def _jobs(passes: Sequence[EachWindow], run: str) -> dict[EachWindow, Job]:
    """Passes that would make the same summary share a job.

    The job of a plug-in that declares no version has a key that holds for this `run` alone.
    """
    grids = {each.inputs.grid.key: each.inputs.grid for each in passes}
    alike = defaultdict(list)
    for each in passes:
        version = (
            run if each.version is None and holds_others_code(each.summarise) else each.version
        )
        identity = digest(fingerprint(each.summarise), version, grids[each.inputs.grid.key].digest)
        alike[each.inputs.name, identity].append(each)
    jobs: dict[EachWindow, Job] = {}
    for (_, identity), group in alike.items():
        optional = [frozenset(each.optional if len(each.inputs) > 1 else ()) for each in group]
        left_out, first = frozenset.intersection(*optional), group[0]
        key = digest(identity, sorted(left_out))
        jobs |= dict.fromkeys(
            group, Job(key, Portable(first.summarise), first.inputs.grid, left_out)
        )
    return jobs


@dataclass(eq=False)
class _Pass:
    """The progress of one job through the windows. `blocks` has those still to be added."""

    owner: Owner
    job: Job
    summaries: Summaries
    blocks: dict[str, list[Period]]
    # If set, the summaries are stored under it just before the last block is added.
    key_so_far: str = ""


class _Block:
    """The work on one block of windows, for all models."""

    def __init__(self, name: str, passes: list[_Pass], execution: "Execution") -> None:
        self.name, self.passes, self._execution = name, passes, execution
        self._keys: dict[_Pass, Keys] = {}
        # By owner and job's key: the job, and its windows.
        self._wanted: dict[tuple[Owner, str], tuple[Job, dict[Period, None]]] = {}
        sums = defaultdict(set)
        for each in passes:
            periods, place = each.blocks[name], (each.owner, each.job.key)
            self._keys[each] = Keys(map(execution.keys[each.owner].__getitem__, periods))
            self._wanted.setdefault(place, (each.job, {}))[1].update(dict.fromkeys(periods))
            sums[place].add(self._keys[each])
        self._jobs = {
            (owner, job): JobBlock(execution.store.get(str(owner), name, job), wanted)
            for (owner, job), wanted in sums.items()
        }

    def requests(self) -> list[Request]:
        """The requests for the summaries that are not in the cache, in time order."""
        missing, execution = defaultdict(list), self._execution
        for (owner, _), (job, periods) in self._wanted.items():
            stored, keys = self._jobs[owner, job.key], execution.keys[owner]
            for period in periods:
                if stored.lacks(period, keys[period]):
                    missing[period, owner].append((job, stored.sums_without(keys[period])))
                    if not stored.has(period, keys[period]):
                        execution.computed.add((period, owner))

        requests: dict[object, Request] = {}
        for period, owner in sorted(missing, key=lambda slot: slot[0].limits):
            jobs, sums = zip(*missing[period, owner], strict=True)
            request = execution.request(owner, period, list(jobs))
            # Windows with the same rates go together, if their maps go into the same sums.
            rates = None if owner.benchmark else request.reader.shared_rates
            group = owner, rates or period, tuple(job.key for job in jobs), sums
            requests.setdefault(group, request).observed.update(request.observed)
        return list(requests.values())

    def add(self, request: Request, outcome: Outcome) -> None:
        owner = Owner(request.reader.name, getattr(request.benchmark, "name", None))
        if outcome.failure:
            self._execution.failures |= {(p, owner): outcome.failure for p in outcome.periods}
            return
        keys = {period: self._execution.keys[owner][period] for period in outcome.periods}
        for job, made in zip(request.jobs, outcome.summaries, strict=True):
            self._jobs[owner, job.key].add(keys, made, outcome.notes)

    def save(self) -> None:
        changed = {place: each for place, each in self._jobs.items() if each.is_changed}
        self._execution.store.put(
            {
                (str(owner), self.name, job): each.to_store(self._wanted[owner, job][1])
                for (owner, job), each in changed.items()
            }
        )

    def hand_over(self) -> None:
        """Add the summaries to those of the earlier blocks."""
        for each in self.passes:
            periods = each.blocks.pop(self.name)
            if each.key_so_far and not each.blocks:
                place = str(each.owner), _SO_FAR, each.job.key
                self._execution.store.put({place: (each.key_so_far, each.summaries.state)})
            stored = self._jobs[each.owner, each.job.key]
            each.summaries.add(stored.summaries(periods, self._keys[each]))
        notes = (self._jobs[place].notes(own) for place, (_, own) in self._wanted.items())
        for note in {str(note): note for own in notes for note in own}.values():
            pass_on(note)


@dataclass
class Execution:
    """Runs what is not yet stored.

    Attributes:
        keys: Each window's: a digest of all that its summaries depend on, apart from their jobs.
        computed: The windows for which some summary was not in the cache.
        failures: The windows that failed in the latest call of `summarise`, and why.
    """

    models: dict[str, Model]
    observed: ObservedCatalog
    pool: Pool
    store: Store
    keys: dict[Owner, dict[Period, str]] = field(default_factory=lambda: defaultdict(dict))
    computed: set[tuple[Period, Owner]] = field(default_factory=set)
    failures: dict[tuple[Period, Owner], str] = field(default_factory=dict)
    _observed_digests: dict[Period, str] = field(default_factory=dict)
    _run: str = field(default_factory=lambda: uuid.uuid4().hex)

    @cached_property
    def _states_ids(self) -> bool:
        """Whether the events have real ids. Row numbers would change when an event is added."""
        ids = self.observed.events.ids
        return ids is not None and set(ids.tolist()) != {b"%d" % row for row in range(len(ids))}

    @cached_property
    def _are_small(self) -> bool:
        """Whether all forecasts are rates in few bins."""
        return all(
            POISSON_COUNTS in model.states and model.grid.size("space-magnitude") <= _SMALL_GRID
            for model in self.models.values()
        )

    @property
    def reused(self) -> int:
        """The number of forecasts whose summaries were all in the cache."""
        own = (owner for owner in self.keys if owner.benchmark is None)
        return sum((p, owner) not in self.computed for owner in own for p in self.keys[owner])

    def drop_failed(self) -> list[str]:
        """Take the windows that failed from their models, and say why, model by model."""
        # A request that reads two models may have failed through the benchmark's fault.
        own = [(period, owner) for period, owner in self.failures if owner.benchmark is None]
        order, causes = list(self.models), []
        for period, owner in sorted(own or self.failures, key=lambda s: order.index(s[1].model)):
            causes.append(f"{owner.model}: {self.failures[period, owner]}")
            self.models[owner.model].drop(period)
        return causes

    def _events(self, model: str, period: Period) -> Events:
        events = self.observed.binned(self.models[model].grid)[0].events
        return events.take(period.rows(events.origin_time))

    def request(self, owner: Owner, period: Period, jobs: list[Job]) -> Request:
        benchmark = self.models[owner.benchmark].reader(period) if owner.benchmark else None
        reader, events = self.models[owner.model].reader(period), self._events(owner.model, period)
        return Request(
            reader, benchmark, {period: events}, self.observed.name, jobs, self._are_small
        )

    def _find_keys(self, owner: Owner, periods: Sequence[Period]) -> None:
        keys, digests = self.keys[owner], self._observed_digests
        for period in (period for period in periods if period not in keys):
            if period not in digests:
                events = self._events(owner.model, period)
                ids = events.ids.tolist() if events.ids is not None and self._states_ids else []
                named = period, self.observed.name, ids, installed_code()
                digests[period] = digest(named, *events.content)
            forecasts = [self.models[name].reader(period).identity() for name in owner if name]
            keys[period] = digest(digests[period], forecasts)[:16]

    def _started(self, each: EachWindow, job: Job, block_of: dict[Period, str]) -> _Pass:
        """Resume a pooled test from the cache, if its earlier windows are unchanged."""
        periods, summaries = each.inputs.periods, each.collector(each.inputs)
        blocks = {name: list(own) for name, own in groupby(periods, block_of.__getitem__)}
        started = _Pass(_owner_of(each), job, summaries, blocks)
        if summaries.state is None or len(blocks) == 1:
            return started
        stored_key, state = self.store.get(str(started.owner), _SO_FAR, job.key) or ("", None)
        key, keys = fingerprint(each.collector), self.keys[started.owner]
        for done, name in enumerate(list(blocks)[:-1], 1):
            key = digest(key, [keys[period] for period in blocks[name]])
            if key == stored_key:
                summaries.state, started.blocks = state, dict(list(blocks.items())[done:])
        started.key_so_far = "" if key == stored_key else key
        return started

    def _tasks(self, requests: list[Request]) -> list[list[Request]]:
        """A window's requests go together if one is for a pair, so that no file is read twice."""
        paired = {request.reader.period for request in requests if request.benchmark}
        if not any(model.is_series for model in self.models.values()):
            paired = set()  # all are in memory
        groups = defaultdict(list)
        for index, request in enumerate(requests):
            period = request.reader.period
            groups[period if period in paired else index].append(request)
        # Then a task reads many days of one file.
        listed = sorted(groups.values(), key=lambda own: "" if paired else own[0].reader.name)
        most = _MOST_WINDOWS_IN_A_TASK if self.pool.ahead else 1
        tasks = self.pool.ahead or _FEWEST_TASKS
        size = min(len(listed) // tasks, _MOST_SMALL_WINDOWS if self._are_small else most)
        return [[*chain.from_iterable(listed[part])] for part in batches(len(listed), size)]

    def summarise(self, passes: Sequence[EachWindow]) -> dict[EachWindow, Summaries]:
        """The summaries, which are complete only if there are no `failures`."""
        self.failures, jobs = {}, _jobs(passes, self._run)
        windows = {
            (_owner_of(each), id(each.inputs.periods)): each.inputs.periods for each in passes
        }
        for (owner, _), periods in windows.items():
            self._find_keys(owner, periods)
        block_of = blocks_of(set().union(*windows.values()))
        started = {each: self._started(each, jobs[each], block_of) for each in passes}
        names = list(dict.fromkeys(block_of.values()))
        blocks = (_Block(n, [p for p in started.values() if n in p.blocks], self) for n in names)
        place = {period: index for index, period in enumerate(block_of, 1)}
        with progress_bar("evaluating", len(place), " windows") as bar:
            self._work_through(blocks, lambda period: bar.update(max(place[period] - bar.n, 0)))
        return {each: own.summaries for each, own in started.items()}

    def _work_through(self, blocks: Iterator[_Block], reached: Callable[[Period], object]) -> None:
        block, saved_at = None, time.monotonic()
        try:
            for block, task, future in self._in_flight(blocks):
                if future is None:
                    block.save()
                    if not self.failures:
                        block.hand_over()
                    continue
                for request, outcomes in zip(task, self.pool.outcomes(task, future), strict=True):
                    for outcome in outcomes:
                        block.add(request, outcome)
                reached(task[-1].reader.period)
                if (now := time.monotonic()) > saved_at + _SAVE_EVERY:
                    block.save()
                    saved_at = now + 50 * (time.monotonic() - now)
        finally:
            if block is not None:
                block.save()

    def _in_flight(
        self, blocks: Iterator[_Block]
    ) -> Iterator[tuple[_Block, list[Request], Future | None]]:
        """The futures in order, with only a few submitted ahead. None ends a block."""
        waiting: deque[tuple[_Block, list[Request], Future | None]] = deque()
        for block in blocks:
            for task in [*self._tasks(block.requests()), []]:
                waiting.append((block, task, self.pool.submit(task) if task else None))
                if len(waiting) > self.pool.ahead:
                    yield waiting.popleft()
        yield from waiting


def _owner_of(each: EachWindow) -> Owner:
    return Owner(str(each.inputs.name), getattr(each.inputs.benchmarks, "name", None))
