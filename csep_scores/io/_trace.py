"""How a file was read, for `describe_file`: the loaders return plain pyCSEP objects."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field


@dataclass
class Layout:
    """A file's format, and what it calls the column of each quantity."""

    format: str = ""
    names: Mapping[str, str] = field(default_factory=dict)


_wanted: ContextVar[Layout | None] = ContextVar("layout", default=None)


def record_layout(format: str, names: Mapping[str, str]) -> None:
    if (layout := _wanted.get()) is not None:
        layout.format, layout.names = format, names


@contextmanager
def traced() -> Iterator[Layout]:
    """The layout of the last file that is read within."""
    layout = Layout()
    token = _wanted.set(layout)
    try:
        yield layout
    finally:
        _wanted.reset(token)
