"""The docstring of each public function on arrays is enough to use it."""

import dataclasses
import inspect
import re

import pytest

from csep_scores import point_process, rules, stats


def public_objects():
    for package in rules, stats, point_process:
        for name in package.__all__:
            found = getattr(package, name)
            yield pytest.param(found, id=f"{package.__name__}.{name}")
            if inspect.isclass(found):
                for member, method in inspect.getmembers(found, inspect.isroutine):
                    if not member.startswith("_"):
                        yield pytest.param(method, id=f"{package.__name__}.{name}.{member}")


@pytest.mark.parametrize("public", list(public_objects()))
def test_arguments_result_and_example_are_described(public):
    text = inspect.getdoc(public)
    for name in inspect.signature(public).parameters.keys() - {"self"}:
        assert re.search(rf"^    {name}: \S", text, re.MULTILINE), name
    assert ("Attributes:" if dataclasses.is_dataclass(public) else "Args:") in text
    assert inspect.isclass(public) or "Returns:" in text
    assert re.search(r"^Example:\n    >>> ", text, re.MULTILINE)
