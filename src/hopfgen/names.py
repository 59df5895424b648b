"""Match a name that a user typed to the names that a model declares."""

import difflib
import unicodedata
from collections.abc import Collection, Iterable

from hopfgen.errors import InputError

_GREEK_PREFIXES = ("GREEK SMALL LETTER ", "GREEK CAPITAL LETTER ")
_LISTED_NAMES = 20


def spelled_out(name: str) -> str:
    """Return `name` with Greek letters and subscripts in ASCII: τ₁ becomes tau1."""
    return "".join(_spell(letter) for letter in unicodedata.normalize("NFKC", name))


def _spell(letter: str) -> str:
    description = unicodedata.name(letter, "")
    if not description.startswith(_GREEK_PREFIXES):
        return letter
    word = description.split(" WITH ")[0].split()[-1].replace("LAMDA", "LAMBDA")
    return word.capitalize() if letter.isupper() else word.lower()


def split_names(names: str | Iterable[object]) -> list[str]:
    """Return the names in "tau1, tau2", or in a sequence, without surrounding spaces."""
    return [str(name).strip() for name in (names.split(",") if isinstance(names, str) else names)]


def find_name(name: str, known: Collection[str]) -> str | None:
    """Return the one entry of `known` that `name` spells, if there is one."""
    if name in known:
        return name
    wanted = spelled_out(name)
    matches = [candidate for candidate in known if spelled_out(candidate) == wanted]
    return matches[0] if len(matches) == 1 else None


def resolve_name(name: str, known: Collection[str], kind: str) -> str:
    """Like `find_name`, but refuse an unknown name and suggest the nearest."""
    found = find_name(name, known)
    if found is None:
        raise InputError(unknown_name(name, known, kind))
    return found


def unknown_name(name: str, known: Collection[str], kind: str) -> str:
    """Word the complaint about a `kind` of name that is not among `known`."""
    by_spelling = {spelled_out(candidate).lower(): candidate for candidate in known}
    nearest = difflib.get_close_matches(spelled_out(name).lower(), by_spelling, n=1)
    complaint = f"unknown {kind} {name!r}"
    if nearest:
        return f"{complaint}; did you mean {by_spelling[nearest[0]]!r}?"
    if not known:
        return f"{complaint}; there are none to choose from."
    listed = ", ".join(list(known)[:_LISTED_NAMES])
    return f"{complaint}; choose from {listed}{', ...' if len(known) > _LISTED_NAMES else '.'}"
