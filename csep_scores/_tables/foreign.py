"""Formats that we know and do not read, so that a message can say what to convert."""

import re

import filetype
from filetype.types.archive import Gz

_TO_CSV = "save its table as CSV"
_BY_CELL = "save it as CSV, with a row for each cell"
_BY_OBSPY = "convert it to QuakeML, as ObsPy's read_events and write do"
_XML_ROOT = rb"(?:\xef\xbb\xbf)?(?:\s|<[?!][^>]*>)*+<(?:\w+:)?"
# By the ending that the library of signatures gives.
_BY_ENDING = {
    "zip": "a zip archive or a workbook; unpack it, or save it as CSV",
    **dict.fromkeys(["xlsx", "xls", "ods"], "an Excel workbook or the like; save it as CSV"),
    **{end: f"a .{end} archive; unpack it, or use gzip" for end in ("7z", "rar", "tar", "zst")},
    "bz2": "packed with bzip2; unpack it, or use gzip",
    "xz": "packed with xz; unpack it, or use gzip",
    "sqlite": f"an SQLite database or a GeoPackage; {_TO_CSV}",
    "tif": f"a TIFF or GeoTIFF image; {_TO_CSV}",
    **{end: f"a {end.upper()} document; {_TO_CSV}" for end in ("pdf", "docx")},
}
# The formats of science and of this field, which that library does not know.
_BY_START = {
    rb"\xd0\xcf\x11\xe0": "an Excel workbook; save it as CSV",
    rb"version https://git-lfs": "a Git LFS pointer; fetch the data with git lfs pull",
    rb"MATLAB \d\.\d MAT-file": f"a MATLAB .mat file; {_TO_CSV}, as writematrix does",
    rb"PAR1\x15": f"a Parquet file; {_TO_CSV}, or pass the DataFrame that pandas reads",
    rb"ARROW1\0": f"a Feather file; {_TO_CSV}, or pass the DataFrame that pandas reads",
    rb"CDF[\x01\x02\x05]": f"a NetCDF file; {_TO_CSV}",
    rb"\x93NUMPY": f"a NumPy .npy file; {_TO_CSV}",
    rb"\x80[\x02-\x05]": f"a Python pickle; {_TO_CSV}",
    rb"RD[AX]\d\n|X\n\0\0\0[\x02\x03]": f"an R data file; {_TO_CSV}",
    rb"\0\0\x27\x0a\0{20}.{4}\xe8\x03": "a shapefile; convert it to CSV or GeoJSON",
    rb"(?i)\s*ncols\s+\d+\s+nrows\s+\d": f"an ESRI ASCII grid; {_BY_CELL}",
    rb"DS[AB][AB]\b|DSRB\x04": f"a Surfer grid; {_BY_CELL}",
    rb"GRID1\.2\0|\0\0\x27\x0a\xff\xff": f"an ESRI binary grid; {_BY_CELL}",
    _XML_ROOT + rb"nrml[\s>]": (
        "an OpenQuake model in NRML; convert it to rates by cell and magnitude, as .dat or CSV"
    ),
    _XML_ROOT + rb"kml[\s>]": "a KML file; convert it to CSV or GeoJSON",
    _XML_ROOT + rb"seiscomp[\s>]": f"SeisComP XML; {_BY_OBSPY}",
    _XML_ROOT + rb"FDSNStationXML[\s>]": "StationXML, which lists stations and not events",
    _XML_ROOT + rb"Workbook[\s>]": "an Excel workbook in XML; save it as CSV",
    rb"([^\n]*\n){0,5}DATA_TYPE (BULLETIN|EVENT) (IMS1|ISF|GSE2)": f"an ISF bulletin; {_BY_OBSPY}",
    rb" \d{4} [ \d]{4} [ \d]{4} [ \d.]{4}[^\n][LRD][^\n]{57}1\r?\n": (
        f"in SEISAN's Nordic format; {_BY_OBSPY}"
    ),
    rb"[^\n]*\nevent name: [^\n]*\ntime shift:": f"in the CMTSOLUTION format; {_BY_OBSPY}",
}


def is_gzip(start: bytes) -> bool:
    return bool(Gz().match(start))


def foreign_format(data: bytes) -> str | None:
    """What the file is and what to do, as in "the file is ..."."""
    start = data[:2000]
    own = (what for mark, what in _BY_START.items() if re.match(mark, start, re.S))
    return next(own, None) or _BY_ENDING.get(filetype.guess_extension(data[:8192]))
