"""A command takes a group of options as one argument, and its help has a section for each."""

import inspect
from collections import defaultdict
from collections.abc import Callable
from functools import wraps
from typing import Any

from typer.core import TyperCommand

from tropverify.cli.options import RUNNING, SOLVER, VECTORS


def with_groups_spread(command: Callable[..., None]) -> Callable[..., None]:
    """For Typer: the command with each group's options in place of the group."""
    groups, headings = {}, dict[str, str]()
    flat: list[inspect.Parameter] = []
    for own in inspect.signature(command).parameters.values():
        if hasattr(own.annotation, "_fields"):
            groups[own.name] = group = own.annotation
            headings |= dict.fromkeys(group._fields, group.__doc__.removesuffix("."))
            flat += inspect.signature(group).parameters.values()
        else:
            flat.append(own)

    @wraps(command)
    def run(**given: object) -> None:
        packed = {name: group(*map(given.pop, group._fields)) for name, group in groups.items()}
        command(**packed, **given)

    signature = inspect.Signature([p.replace(kind=p.KEYWORD_ONLY) for p in flat])
    vars(run).update(__signature__=signature, headings=headings)
    run.__annotations__ = {parameter.name: parameter.annotation for parameter in flat}
    return run


class CommandWithSections(TyperCommand):
    """An option stands under its own ``rich_help_panel``, or else under its group's docstring."""

    def format_options(self, ctx: Any, formatter: Any) -> None:
        headings, sections = vars(self.callback)["headings"], defaultdict(list)
        for own in self.get_params(ctx):
            usual = "Arguments" if own.param_type_name == "argument" else "Options"
            heading = getattr(own, "rich_help_panel", None) or headings.get(own.name, usual)
            sections[heading].append(own.get_help_record(ctx))
        # The rarer tasks go last, and so does a section that has only --help.
        last = [VECTORS, SOLVER, RUNNING, *["Options"] * (len(sections["Options"]) == 1)]
        for heading in [*(own for own in sections if own not in last), *last]:
            if not sections[heading]:
                continue
            with formatter.section(heading):
                formatter.write_dl(sections[heading])
