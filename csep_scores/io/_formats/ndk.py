"""The Global CMT project's NDK format."""

import numpy as np

from csep_scores._catalogs.event_table import Rows
from csep_scores._core.errors import InputError
from csep_scores.io._format_table import OBSERVED, File, Format


def read_ndk(file: File) -> Rows:
    """Global CMT's five lines an event: the hypocentre, with Mw from the scalar moment."""
    source = file.source
    text = source.data.decode(errors="replace")
    lines = [(count, line) for count, line in enumerate(text.split("\n"), 1) if line.strip()]
    numbers, times, ids = [], [], []
    for start in range(0, len(lines), 5):
        try:
            origin, label, centroid, tensor, axes = (line for _, line in lines[start : start + 5])
            moment = float(axes[49:56]) * 10.0 ** (int(tensor[:2]) - 7)  # dyne cm to N m
            if not centroid.startswith("CENTROID:") or not moment > 0:
                raise ValueError
            place = float(origin[34:41]), float(origin[27:33]), float(origin[42:47])
        except ValueError:
            raise InputError(
                f"{source.at(lines[start][0])}: the five lines from here are not an NDK event"
            ) from None
        numbers.append((*place, (np.log10(moment) - 9.1) * (2 / 3)))
        times.append(origin[5:26].encode())
        ids.append(label[:16].encode())
    roles = ("longitude", "latitude", "depth", "magnitude")
    columns = dict(zip(roles, np.array(numbers).T, strict=True))
    columns |= {"time": np.array(times), "id": np.array(ids)}
    return Rows(
        columns, lambda row: source.at(lines[5 * row][0]), {"magnitude": "Mw from the moment"}
    )


def is_ndk(file: File) -> bool:
    return b"\nCENTROID:" in file.source.data[:2000]


FORMATS = [Format("ndk", OBSERVED, "text", read_ndk, recognises=is_ndk)]
