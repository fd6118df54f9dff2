"""How a setting is declared, and what follows from that for every setting alike."""

from collections.abc import Collection, Mapping
from dataclasses import MISSING, dataclass, field, fields, replace
from typing import Any, NamedTuple

from csep_scores._core import statements
from csep_scores._core.errors import InputError, check_choice, warn
from csep_scores._core.wording import keyword


class AppliesTo(NamedTuple):
    """The forecasts that make any of these statements, and their name in a message."""

    name: str
    stating: tuple[str, ...]


WITH_CELLS = AppliesTo("forecasts with cells", (statements.ORDER,))
WITH_RATES = AppliesTo("gridded and catalog forecasts", (statements.EXPECTED_COUNTS,))
WITH_GRIDS = AppliesTo("gridded forecasts", (statements.POISSON_BRANCHES,))
COUNT_FORECASTS = AppliesTo("count forecasts", (statements.AREA_COUNTS,))
SCORED_IN_CELLS = AppliesTo(
    "gridded, catalog and probability forecasts", (statements.EXPECTED_COUNTS, statements.ANY_EVENT)
)
SCORED = AppliesTo("forecasts that have scores", (statements.SCORABLE,))
WITH_TESTS = AppliesTo(
    "forecasts that have consistency tests", (statements.EXPECTED_COUNTS, statements.AREA_COUNTS)
)


@dataclass(frozen=True, kw_only=True)
class Setting:
    """One keyword, and its flag.

    Attributes:
        name: The keyword. The flag is the same with hyphens, and with "no-" if it is on by default.
        type: Its annotation, as text. `cli/_values.py` reads the flag's value by that.
        group: Its heading in --help-all.
        help: For the docstring and for the flag, where each `name` becomes its flag.
        in_python: Follows `help` in the docstring alone.
        on_command_line: Follows `help` for the flag alone.
        applies_to: To give it when no model is of this kind is an error. By default it is for all.
        is_harmless: Whether it misleads nobody where it has no effect, and so only gets a note.
        requires: Another setting, without which it is an error.
        choices: Its only values.
        metavar: What stands for the flag's value, or for each of its values.
        flag: Its flag, if that has another name; "" for none.
        off_flag: The flag that turns it off, if it is on by default on the command line alone.
        is_usual: Whether the short --help shows it.
        is_path: Whether it may name a file, which a file of settings gives relative to itself.
        is_saved: Whether run.toml keeps it. One that only says how this run is made is not kept.
        reads: For an option of the readers: by kind of file, the reader's keyword.
    """

    name: str = ""
    type: str = ""
    default: object
    group: str
    help: str
    in_python: str = ""
    on_command_line: str = ""
    applies_to: AppliesTo | None = None
    is_harmless: bool = False
    requires: str = ""
    choices: tuple[str, ...] = ()
    metavar: str | tuple[str, ...] | None = None
    flag: str | None = None
    off_flag: str = ""
    is_usual: bool = False
    is_path: bool = False
    is_saved: bool = True
    reads: Mapping[str, str] = field(default_factory=dict)

    def is_given(self, value: object) -> bool:
        """An empty list asks for nothing, and so can be ignored."""
        if value is None or (isinstance(value, list | tuple | dict) and not value):
            return False
        return self.default is None or bool(value != self.default)


REQUIRED = MISSING


def setting(default: object, group: str, help: str, **details: Any) -> Any:
    """A field of a dataclass of settings. `Setting` explains the details."""
    declaration = Setting(default=default, group=group, help=help, **details)
    return field(default=default, metadata={"declaration": declaration})


def declared(settings: Any) -> dict[str, Setting]:
    """The settings of such a dataclass, by name."""
    return {
        each.name: replace(each.metadata["declaration"], name=each.name, type=each.type)
        for each in fields(settings)
    }


def check_values(settings: object) -> None:
    """Refuse a value that is not among the choices, or not a list where one is needed."""
    for name, each in declared(settings).items():
        value = getattr(settings, name)
        if each.choices and value != each.default:
            check_choice(name, value, each.choices)
        if each.type.startswith("Sequence[str]") and isinstance(value, str):
            raise InputError(f"{name} takes a list of names, not the text {value!r}")


def check_applies(
    settings: object, stated: Collection[str], types: str, *, are_all_known: bool = True
) -> None:
    """Refuse a setting that would be ignored.

    `stated` is all that any model states, and `types` names the models' types. If some cannot be
    read, a setting may have been meant for those, and only gets a note.
    """
    every = declared(settings)
    for name, each in every.items():
        if not each.is_given(getattr(settings, name)):
            continue
        if each.applies_to and set(stated).isdisjoint(each.applies_to.stating):
            only = f"it can be given only for {each.applies_to.name}"
            why = f"{keyword(name)} does not apply to {types} forecasts; {only}"
            _refuse(why, is_noted=each.is_harmless or not are_all_known)
        elif each.requires and not every[each.requires].is_given(getattr(settings, each.requires)):
            _refuse(f"{keyword(name)} needs {keyword(each.requires)}", is_noted=each.is_harmless)


def _refuse(why: str, *, is_noted: bool) -> None:
    if not is_noted:
        raise InputError(why)
    warn(f"{why}, and so has no effect", ignored=True)
