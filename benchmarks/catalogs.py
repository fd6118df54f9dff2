"""The Landers forecast, from an unread file, against pyCSEP.

    python -m benchmarks.catalogs

One of its own catalogs stands in for the observation. The larger file repeats it ten times.
"""

import tempfile
from pathlib import Path

import csep
import pandas as pd
from csep.core import catalog_evaluations
from csep.utils import datasets

import csep_scores as cs
from benchmarks.measure import apart, header, line, seconds

LANDERS = datasets.ucerf3_ascii_format_landers_fname
SUITE = "number_test", "spatial_test", "magnitude_test", "pseudolikelihood_test"


def timed(job, path, repeats):
    model = cs.datasets.landers()
    start, end = (round(t.timestamp() * 1000) for t in (model.start_time, model.end_time))
    filters = [f"origin_time >= {start}", f"origin_time < {end}", "magnitude >= 4.95"]
    observed = next(c for c in cs.simulate_catalogs(model, 10_000) if c.event_count == 19)

    def run():
        forecast = csep.load_catalog_forecast(
            path,
            region=model.region,
            start_time=model.start_time,
            end_time=model.end_time,
            filters=filters,
            filter_spatial=True,
            apply_filters=True,
        )
        if job == "rates":
            forecast.get_expected_rates()
        elif job in ("pyCSEP", "suite"):
            for name in SUITE:
                getattr(catalog_evaluations if job == "pyCSEP" else cs.catalog_evaluations, name)(
                    forecast, observed
                )
        else:
            cs.evaluate(job, forecast, observed)

    return seconds(run, repeats)


def main():
    with tempfile.TemporaryDirectory() as folder:
        table, larger = pd.read_csv(LANDERS), str(Path(folder) / "larger.csv")
        copies = [table.assign(catalog_id=table["catalog_id"] + 10_000 * k) for k in range(10)]
        pd.concat(copies).to_csv(larger, index=False)
        peers = {job: apart(timed, job, LANDERS, 1)[0] for job in ("pyCSEP", "rates")}
        header(
            "Job",
            "pyCSEP (s)",
            "Ours (s)",
            "Ratio",
            "Peak (MB)",
            "Time at 10 x catalogs",
            "Peak (MB)",
        )
        for label, job, peer in (
            ("N, S, M and PL tests", "suite", "pyCSEP"),
            (
                "`kernel_intensity_score`, against `get_expected_rates`",
                "kernel_intensity_score",
                "rates",
            ),
            ("`k_function_score`, against the same", "k_function_score", "rates"),
        ):
            (time, peak), (longer, higher) = (
                apart(timed, job, LANDERS, 5),
                apart(timed, job, larger, 3),
            )
            line(
                label, peers[peer], time, peers[peer] / time, peak, f"{longer / time:.1f} x", higher
            )


if __name__ == "__main__":
    main()
