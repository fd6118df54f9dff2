"""Public names that a module offers, although they are defined in a folder above it."""

from collections.abc import Callable
from importlib import import_module


def on_first_use(home: str, *names: str) -> Callable[[str], object]:
    """A module's `__getattr__`, which takes these names from the module `home`."""

    def find(name: str) -> object:
        if name not in names:
            raise AttributeError(name)
        return getattr(import_module(home), name)

    return find
