"""How bad input is reported: where, why and what to do."""

from collections.abc import Iterable, Mapping
from difflib import get_close_matches

KeyPath = tuple[str | int, ...]


class InputError(ValueError):
    """Input that cannot be used. `problems` holds one complete message for each fault."""

    def __init__(self, *problems: str) -> None:
        super().__init__(*problems)
        self.problems = problems

    def __str__(self) -> str:
        return "\n".join(self.problems)


def nearest(word: object, choices: Iterable[object]) -> str | None:
    """The choice that `word` most likely misspells or shortens, whatever its case."""
    names, lowered = {str(choice).lower(): str(choice) for choice in choices}, str(word).lower()
    close = get_close_matches(lowered, names, n=1) or [
        name for name in names if name.startswith(f"{lowered}_")
    ]
    return names[close[0]] if close else None


def suggest(word: object, choices: Iterable[object], most: int = 20) -> str:
    """A sentence that names the nearest of `choices`, or else lists them."""
    names = [str(choice) for choice in choices]
    if close := nearest(word, names):
        return f'Did you mean "{close}"?'
    if not names:
        return "None is defined."
    return f"Choose from: {', '.join(names[:most])}{', …' if len(names) > most else '.'}"


def dotted(path: KeyPath) -> str:
    return ".".join(map(str, path))


def locate(places: Mapping[KeyPath, str], path: KeyPath) -> str:
    """The file and line of `path`, or of the nearest key above it, followed by the dotted key."""
    place = next((places[path[:n]] for n in range(len(path), -1, -1) if path[:n] in places), "")
    return ": ".join(part for part in (place, dotted(path)) if part)
