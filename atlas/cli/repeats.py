"""A warning for an option that takes one value and is given several. The parser keeps the last without a word."""

from collections import Counter
from typing import Any

from typer.core import TyperCommand, TyperOption

from windatlas.core.errors import warn


class WarnsOfRepeats(TyperCommand):
    """It does not refuse, since a script may put its own value after a default."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        _, _, given = self.make_parser(ctx).parse_args(list(args))
        for option, count in Counter(given).items():
            if count > 1 and isinstance(option, TyperOption) and not (option.multiple or option.is_flag):
                warn(
                    f"{max(option.opts, key=len)} is given {count} times, and only the last one counts. "
                    "Run the command once for each value."
                )
        return super().parse_args(ctx, args)
