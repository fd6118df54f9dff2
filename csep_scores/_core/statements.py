"""What a forecast may state. Evaluations and settings say by these which forecasts they are for."""

# Each with the member of `BinnedForecast` that gives it.
EXPECTED_COUNTS = "expected counts"  # expected
COUNT_LAW = "a law for each count"  # law
RANDOM_CATALOGS = "random catalogs"  # sample
OWN_CATALOGS = "a fixed set of catalogs"  # catalogs
POISSON_COUNTS = "independent Poisson counts"  # expected
ALTERNATIVE_RATES = "weighted alternative rates"  # alternatives
POISSON_BRANCHES = "Poisson counts in each alternative"  # alternatives
ANY_EVENT = "a probability of any event"  # law, of which only that probability is asked
ORDER = "an order of the cells"  # order
AREA_COUNTS = "counts in an area"  # none: such a forecast has no bins
SCORABLE = "enough for a proper score"
# Each statement, and those that follow from it.
STATEMENTS: dict[str, tuple[str, ...]] = {
    EXPECTED_COUNTS: (ORDER, SCORABLE),
    COUNT_LAW: (ANY_EVENT, ORDER, SCORABLE),
    RANDOM_CATALOGS: (),
    OWN_CATALOGS: (),
    POISSON_COUNTS: (POISSON_BRANCHES,),
    ALTERNATIVE_RATES: (POISSON_BRANCHES,),
    POISSON_BRANCHES: (),
    ANY_EVENT: (ORDER, SCORABLE),
    ORDER: (),
    AREA_COUNTS: (SCORABLE,),
    SCORABLE: (),
}
