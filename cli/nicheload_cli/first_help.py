"""What the help of the main commands shows first: examples, and the options that most users need."""

from copy import copy
from dataclasses import dataclass
from typing import Any

_COMMON, _FURTHER = "Most used", "Further options"


@dataclass(frozen=True)
class FirstHelp:
    options: str
    # Each runs in the folder that the demo writes, and fits a line of 80 columns.
    examples: tuple[str, ...]


FIRST_HELP = {
    "demo": FirstHelp("output", ("demo -o nicheload-demo",)),
    "template": FirstHelp("output language", ("template -o my-sites.xlsx", "template -o standorte.xlsx --language de")),
    "assess": FirstHelp(
        "output profiles estimate kb language", ("assess sites.csv --profiles profiles.csv -o loads.xlsx",)
    ),
    "assign": FirstHelp("top output profiles kb language", ("assign sites.csv --profiles profiles.csv --top 3",)),
    "limits": FirstHelp("species output kb language", ("limits Luzulo-Fagetum", "limits --species species.txt")),
    "explain": FirstHelp(
        "site term depth profiles kb", ("explain sites.csv --profiles profiles.csv --site acid-beech",)
    ),
    "indicate": FirstHelp("output measured kb language", ("indicate releves.csv --measured measured.csv",)),
    "screen": FirstHelp(
        "project output estimate kb language raster", ("screen permit-habitats.csv --estimate -o verdicts.xlsx",)
    ),
    "report": FirstHelp(
        "output site permit profiles estimate kb language",
        (
            "report sites.csv --profiles profiles.csv -o sites.html",
            "report permit-habitats.csv --permit --estimate -o permit.html",
        ),
    ),
}


def for_help(command: Any, parameters: list[Any]) -> Any:
    """A copy of the command with its examples, whose most used options come first under their own heading."""
    first = FIRST_HELP[command.name]
    common = first.options.split()
    listed = [copy(parameter) for parameter in parameters]
    for parameter in listed:
        if parameter.name in common:
            parameter.rich_help_panel = _COMMON
        elif parameter.param_type_name == "option" and not getattr(parameter, "rich_help_panel", None):
            parameter.rich_help_panel = _FURTHER
    # The command's own options come before those that all commands share.
    places = {name: place for place, name in enumerate(common)}
    listed.sort(key=lambda p: (places.get(p.name, len(common)), getattr(p, "rich_help_panel", None) != _FURTHER))
    heading = (
        "Example:" if command.name in ("demo", "template") else "Example, in the folder that 'nicheload demo' writes:"
    )
    lines = "\n".join(f"  nicheload {example}" for example in first.examples)
    shown = copy(command)
    # After \b, lines stay as they are.
    shown.help = f"{command.help}\n\n\b\n{heading}\n{lines}"
    shown.get_params = lambda ctx: listed
    return shown
