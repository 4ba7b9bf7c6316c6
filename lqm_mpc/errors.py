"""The one exception for bad input."""

import difflib
from collections.abc import Iterable


class InputError(ValueError):
    """Input that cannot be used. Each of `problems` names a place, the cause and the fix."""

    def __init__(self, problems: str | Iterable[str], source: object = None) -> None:
        self.problems = (problems,) if isinstance(problems, str) else tuple(problems)
        self.source = None if source is None else str(source)
        super().__init__(self.problems, self.source)

    def __str__(self) -> str:
        where = f"{self.source}: " if self.source else ""
        if len(self.problems) == 1:
            return where + self.problems[0]
        return f"{where}{len(self.problems)} problems" + "".join(f"\n  - {p}" for p in self.problems)


def suggestion(word: str, known: Iterable[str]) -> str:
    """`; did you mean 'x'?` when `word` is close to a known name, else an empty string."""
    close = difflib.get_close_matches(word, list(known), n=1)
    return f"; did you mean {close[0]!r}?" if close else ""
