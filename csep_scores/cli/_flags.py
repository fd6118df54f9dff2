"""From the declaration of a setting to its flag."""

import argparse
import re
from collections.abc import Iterable, Mapping

from csep_scores._settings.declaration import REQUIRED, Setting
from csep_scores.cli._values import BY_TYPE, FlagForm


def _is_on_by_default(setting: Setting) -> bool:
    return setting.default is True or bool(setting.off_flag)


def flag_of(setting: Setting) -> str:
    prefix = "--no-" if _is_on_by_default(setting) else "--"
    return setting.off_flag or setting.flag or prefix + setting.name.replace("_", "-")


def opposite_of(setting: Setting) -> str:
    """The flag that undoes a switch."""
    return f"--{'' if _is_on_by_default(setting) else 'no-'}{setting.name.replace('_', '-')}"


def default_of(setting: Setting) -> object:
    """On the command line."""
    return _is_on_by_default(setting) or setting.default


def _help(setting: Setting, flags: Mapping[str, str]) -> str:
    text = f"{setting.help} {setting.on_command_line}".strip().removesuffix(".")
    text = re.sub(r"`(\w+)`", lambda found: flags.get(found[1], found[1]), text)
    text = "do not " * _is_on_by_default(setting) + text[0].lower() + text[1:]
    if not (setting.default in (None, REQUIRED) or isinstance(setting.default, bool)):
        text += f" (default: {setting.default})"
    return text.replace("%", "%%")


def _form(setting: Setting) -> FlagForm:
    if setting.type == "bool":
        return {"action": "store_false" if _is_on_by_default(setting) else "store_true"}
    form = dict(BY_TYPE.get(setting.type.removesuffix(" | None"), {}))
    form |= {"required": True} if setting.default is REQUIRED else {"default": setting.default}
    if isinstance(setting.metavar, tuple):
        form["nargs"] = len(setting.metavar)
    if setting.metavar:
        form["metavar"] = setting.metavar
    if setting.choices:
        form["choices"] = setting.choices
    return form


def add_flags(parser: argparse.ArgumentParser, settings: Iterable[Setting]) -> None:
    """Each under the heading of its group."""
    with_flags = [each for each in settings if each.flag != ""]
    flags = {each.name: flag_of(each) for each in with_flags}
    groups = {
        title: parser.add_argument_group(title)
        for title in dict.fromkeys(each.group for each in with_flags)
    }
    for each in with_flags:
        groups[each.group].add_argument(
            flags[each.name], dest=each.name, help=_help(each, flags), **_form(each)
        )
