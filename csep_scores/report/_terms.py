"""The terms that a report explains. docs/glossary.md has the same explanations, and more."""

import re
from typing import NamedTuple

from markupsafe import Markup, escape


class Term(NamedTuple):
    """`pattern` is a regular expression for the term as it stands in a sentence."""

    name: str
    pattern: str
    explanation: str

    @property
    def anchor(self) -> str:
        return "term-" + self.name.lower().replace(" ", "-")


class TermLinks:
    """Links the terms in one page's texts, and remembers which ones the page must explain."""

    def __init__(self) -> None:
        self._used: set[Term] = set()

    @property
    def used(self) -> list[Term]:
        return [term for term in TERMS if term in self._used]

    def linked(self, text: str) -> Markup:
        """The text, escaped, with a link at the first mention of each term."""
        parts, end, seen = [], 0, set()
        for found in _ANY_TERM.finditer(text):
            term = TERMS[int(str(found.lastgroup).removeprefix("t"))]
            if term not in seen:
                seen.add(term)
                link = _LINK.format(term.anchor, found[0])
                parts += [escape(text[end : found.start()]), link]
                end = found.end()
        self._used |= seen
        return Markup().join([*parts, escape(text[end:])])


TERMS = [
    Term(
        "Ahead",
        r"\bahead\b|\bbehind\b",
        "The lead in this period is larger than chance would give (p is at most the significance "
        "level), but it fails the stress test. It describes the period, and not the models in "
        'general. The other model is then "behind".',
    ),
    Term(
        "Background event",
        r"\bbackground events?\b",
        "An earthquake that no earlier one triggered. A fitted model of aftershocks gives each "
        "earthquake a probability of being one.",
    ),
    Term(
        "Benchmark",
        r"\bbenchmark\b",
        "The model that the others are compared with.",
    ),
    Term(
        "Better",
        r"(?<=is )better(?= than|$)|^better$|\bworse\b|(?<=is the )best model",
        "The lead is larger than chance would give, and it passes the stress test (the robust p "
        "is at most the significance level). This is the only verdict about the models in "
        'general. The other model is then "worse".',
    ),
    Term(
        "Bin",
        r"\bbins?\b",
        'One cell of the map and one range of magnitudes. A cell or bin is "active" if an '
        "earthquake fell in it.",
    ),
    Term(
        "Brier score",
        r"\bBrier score\b",
        "The sum over bins of (p - z)^2, where p is the forecast's probability of at least one "
        "earthquake, and z is 1 if there was one and otherwise 0.",
    ),
    Term(
        "By cell",
        r"\bby cell\b",
        "Computed from the number of earthquakes in each cell of the map, whatever their "
        "magnitudes.",
    ),
    Term(
        "Catalog forecast",
        r"\bcatalog forecasts?\b",
        "A forecast that is a set of simulated catalogs. It states how earthquakes cluster, as "
        "well as their mean number.",
    ),
    Term(
        "Classical tests",
        r"\bclassical tests\b",
        "The published CSEP consistency tests: of the number of events (N), their places (S), "
        "their magnitudes (M) and their likelihood (L; CL given the number; PL for catalog "
        "forecasts). For gridded forecasts they assume independent earthquakes. The negative "
        "binomial (NB) and binary versions allow for some clustering.",
    ),
    Term(
        "Conditional interval",
        r"\bconditional interval\b|\bfor (?:this sequence|these sequences) only\b",
        "The interval of the gain that could be expected, given all that came before each "
        "earthquake. It needs no independence, so it serves for a single sequence. It holds for "
        "the observed sequences only, and says nothing of others.",
    ),
    Term(
        "Consistent",
        r"\bconsistent\b",
        "The combined test of the earthquakes' number, places and magnitudes, which allows for "
        "aftershock sequences, does not reject the forecast. This does not show that the forecast "
        "is good: with few sequences, a poor one can pass. A forecast can also be the best and not "
        "be consistent.",
    ),
    Term(
        "CRPS",
        r"\bCRPS\b",
        "The continuous ranked probability score: a proper score of a whole distribution, in the "
        "unit of the quantity that is forecast.",
    ),
    Term(
        "Gain",
        r"\bgains?\b",
        "The other model's score minus this model's. A positive gain means that this model did "
        "better.",
    ),
    Term(
        "Gridded forecast",
        r"\bgridded (?:forecast|model)s?\b",
        "A forecast of the expected number of earthquakes in each bin. It says nothing about "
        "clustering.",
    ),
    Term(
        "Group of windows",
        r"\bgroups? of (?:time )?windows\b",
        "What a comparison counts as one independent observation, when scores are known only by "
        "window. All the windows that one earthquake sequence dominates form one group. Without a"
        " catalog, the groups are long stretches of equal length.",
    ),
    Term(
        "Information gain",
        r"\binformation gain\b",
        "The difference of two forecasts' log-likelihoods, usually divided by the number of "
        "earthquakes. The logarithms are natural, so its unit is the nat.",
    ),
    Term(
        "Interval score",
        r"(?<!prediction )\binterval score\b",
        "The log loss: the sum over bins of -ln p if there was an earthquake and -ln(1 - p) if "
        "not, where p is the forecast's probability of at least one.",
    ),
    Term(
        "No clear difference",
        r"\bno clear difference\b",
        "Chance could explain the lead. This does not show that the two models are equally good.",
    ),
    Term(
        "Not enough data",
        r"\bnot enough (?:data|independent)\b",
        "There were too few independent sequences, or groups of windows, for any lead to be "
        "significant; it takes six at the level 0.05. The lead is then only a description. Saved "
        'results call this "too few units".',
    ),
    Term(
        "p-value",
        r"\bp-values?\b|\bp\b",
        "The probability of a result at least as extreme as the observed one, if the two models "
        "were equally good or, in a consistency test, if the forecast were true. A result is "
        "significant if p is at most the significance level, alpha (0.05 by default).",
    ),
    Term(
        "Poisson score",
        r"\bPoisson score\b",
        "The sum over bins of x - y ln x, where x is the expected and y the observed number of "
        "earthquakes. It is the negative Poisson log-likelihood, up to a constant. It ranks "
        "expected numbers correctly even when earthquakes cluster.",
    ),
    Term(
        "Probability gain",
        r"\bprobability (?:gain|per earthquake)\b",
        "The factor by which one forecast made the observations more probable than another did, "
        "per earthquake: exp(information gain per earthquake). A factor of 1 means no difference. "
        "In a Molchan diagram, the term means the share of targets caught divided by the share "
        "under alarm.",
    ),
    Term(
        "Proper score",
        r"\bproper scores?\b",
        "A penalty for a forecast, given what happened; lower is better. It is proper if no "
        "forecast can expect a lower penalty than the true one.",
    ),
    Term(
        "Quadratic score",
        r"\bquadratic score\b",
        "The sum over bins of (x - y)^2, where x is the expected and y the observed number of "
        "earthquakes.",
    ),
    Term(
        "Robust p",
        r"\brobust p(?:-value)?\b",
        "The p-value of the stress test.",
    ),
    Term(
        "Sequence",
        r"\b(?:earthquake |aftershock )?sequences?\b",
        "A mainshock with its foreshocks and aftershocks, or a lone earthquake. The tests count a "
        "whole sequence as one independent observation. It is named after the largest of its "
        "events that were evaluated.",
    ),
    Term(
        "Smoothed Poisson score",
        r"\bsmoothed Poisson score\b",
        "The Poisson score after smoothing the counts over about one cell. It is used when a pair "
        "includes a catalog forecast, because it is always finite and does not favour the "
        "forecast with more catalogs. Its gain is usually smaller than the information gain.",
    ),
    Term(
        "Stress test",
        r"\bstress test\b",
        "The test of a lead, repeated after a handicap: the leader pays for further earthquakes "
        "in the other model's favour. They stand for the large sequences that this period may "
        "have happened to lack, and their number follows from the catalog's aftershocks and "
        "magnitudes. It is a rule of thumb, checked on simulated catalogs, and not a worst case.",
    ),
    Term(
        "Window",
        r"\b(?:time )?windows?\b",
        "The span of time that one forecast is for, such as a day.",
    ),
]
_ANY_TERM = re.compile(
    "|".join(f"(?P<t{index}>{term.pattern})" for index, term in enumerate(TERMS)), re.IGNORECASE
)
_LINK = Markup('<a class="term" href="#{}">{}</a>')
