"""Each model's gain over one reference, with its interval."""

from dataclasses import dataclass

import numpy as np

from csep_scores.plots.charts import Axis
from csep_scores.report._names import capitalised
from csep_scores.report._pairwise import Lead, Pairwise
from csep_scores.results import ExperimentResults, VerdictResult


@dataclass(frozen=True)
class Panel:
    """Gains of one kind, which can share an axis."""

    axis: Axis
    leads: list[Lead]


@dataclass(frozen=True)
class GainsSection:
    """
    Attributes:
        reference: The benchmark if there is one to compare with; else see `_stand_in`.
        each_alone: Whether each pair is tested alone, and not corrected for the number of pairs.
        alpha: The level of the grades and the intervals.
    """

    reference: str
    panels: list[Panel]
    each_alone: bool
    alpha: float

    @property
    def leads(self) -> list[Lead]:
        return [lead for panel in self.panels for lead in panel.leads]


def verdict_on(results: ExperimentResults, model: str) -> VerdictResult | None:
    """A model's recommended comparison with the benchmark."""
    verdict = results.comparisons.get(model, {}).get("compare")
    return verdict if isinstance(verdict, VerdictResult) else None


def _stand_in(pairwise: Pairwise) -> str:
    """The reference if there is no benchmark: the leader, or a model with more shared windows."""
    shared = {
        model: sum(x.windows for x in pairwise.leads_of(model) if x.other in pairwise.finite)
        for model in pairwise.finite
    }
    most = [model for model in shared if shared[model] == max(shared.values())]
    # Over the weakest of them, most gains are positive, as readers expect.
    return pairwise.leader if pairwise.leader in most else most[-1]


def gains_of(results: ExperimentResults, pairwise: Pairwise | None) -> GainsSection | None:
    if pairwise is None or len(pairwise.finite) < 2:
        return None
    benchmark = str(results.settings.get("benchmark"))
    usable = benchmark in pairwise.finite and any(x.windows for x in pairwise.leads_of(benchmark))
    reference = benchmark if usable else _stand_in(pairwise)
    leads = [lead.reversed() for lead in pairwise.leads_of(reference)]
    verdicts = {lead.model: verdict_on(results, lead.model) for lead in leads if lead.windows}
    each_alone = usable and all(verdicts.values())
    alpha = results.settings["alpha"]
    if each_alone:
        alpha = next((each.alpha for each in verdicts.values() if each), alpha)
        alone = {model: Lead.of_verdict(each) for model, each in verdicts.items() if each}
        leads = [alone.get(lead.model, lead) for lead in leads]
    by_measure: dict[str, list[Lead]] = {}
    for lead in sorted(leads, key=lambda lead: not lead.windows):
        # A pair without windows has no gain to measure, and joins the first panel.
        measure = lead.measure if lead.windows else next(iter(by_measure), lead.measure)
        by_measure.setdefault(measure, []).append(lead)
    panels = [
        Panel(Axis.linear(capitalised(measure), np.append([x.gain for x in own], 0)), own)
        for measure, own in by_measure.items()
    ]
    return GainsSection(reference, panels, each_alone, alpha)
