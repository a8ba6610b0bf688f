"""The error that a user can put right, and help in wording it."""

import difflib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager


class InputError(Exception):
    """Bad input. Each problem names the file, the value and the fix."""

    @property
    def problems(self) -> tuple[str, ...]:
        """One message for each problem found."""
        return self.args

    def __str__(self) -> str:
        return "\n".join(self.problems)


class Problems:
    """Gathers input errors, so that a user sees them all at once."""

    def __init__(self) -> None:
        self.messages: list[str] = []

    def add(self, *messages: str) -> None:
        self.messages += [message for message in messages if message not in self.messages]

    @contextmanager
    def collect(self) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            self.add(*error.problems)

    def raise_any(self) -> None:
        if self.messages:
            raise InputError(*self.messages)


def suggestion(word: str, choices: Iterable[str]) -> str:
    """A sentence that offers the nearest choice, or lists them where none is near."""
    options = list(choices)
    nearest = difflib.get_close_matches(word[:80].lower(), options, n=1)
    return f"Did you mean '{nearest[0]}'?" if nearest else f"Choose from: {listing(options, 40)}."


def listing(items: Iterable[object], most: int = 8) -> str:
    """Items joined by commas, cut short after `most`."""
    texts = [str(item) for item in items]
    rest = f" and {len(texts) - most} more" if len(texts) > most else ""
    return ", ".join(texts[:most]) + rest
