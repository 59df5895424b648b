"""Read TOML as people type and paste it, and say how to mend it where it is not TOML."""

import re
import tomllib
from typing import Any

from hopfgen import limits
from hopfgen.codegen import numbers
from hopfgen.codegen.tokens import pointing_at
from hopfgen.errors import InputError

_STRING_OR_COMMENT = (
    r'"""(?:\\[\s\S]|[^\\])*?"{3,5}'
    r"|'{3}[\s\S]*?'{3,5}"
    r'|"(?:\\.|[^"\\\n])*"'
    r"|'[^'\n]*'|\#.*"
)
_PIECE = re.compile(
    rf"""(?<![\w-])(?P<key>\w+(?:'|/dt)?(?:\(t\))?)(?=[ \t\u00a0]*=)
      | (?P<keep>{_STRING_OR_COMMENT})
      | [\u201c\u201e\u2018](?P<curly>[^\u201c\u201d\u201e\u2018\u2019"\n]*)[\u201d\u201c\u2019]
      | (?P<minus>[\u2212\u2013]) | (?P<space>[\u00a0\u202f\u3000\u200b\ufeff])""",
    re.VERBOSE,
)
# tomllib needs quadratic time for these.
_LONG_DOTTED_KEY = re.compile(rf"(?:\.[ \t]*[\w-]+[ \t]*){{{limits.NESTING}}}")


def parse_toml(text: str) -> dict[str, Any]:
    strict = _PIECE.sub(_tighten, text)
    try:
        if _LONG_DOTTED_KEY.search(re.sub(_STRING_OR_COMMENT, "_", strict)):
            raise RecursionError
        return tomllib.loads(strict, parse_float=_representable)
    except tomllib.TOMLDecodeError as error:
        raise InputError(_explained(str(error), strict)) from None
    except RecursionError:
        raise InputError(f"nesting is deeper than the limit of {limits.NESTING} levels.") from None
    except InputError:
        raise
    except ValueError:
        raise InputError(f"a number is past the limit of {limits.NUMBER_DIGITS} digits.") from None


def _tighten(match: re.Match[str]) -> str:
    """Turn a Greek key, S' or dS/dt, curly quotes and the Unicode minus into strict TOML."""
    kind = match.lastgroup or ""
    word = match[kind]
    if kind == "curly" or (kind == "key" and not re.fullmatch(r"\w+", word, re.ASCII)):
        return f'"{word}"'
    return {"minus": "-", "space": " "}.get(kind, word)


def _representable(text: str) -> float:
    """Refuse 1e-400, which would become zero. The model refuses inf and nan, by their names."""
    if text[-1].isdigit():
        numbers.from_literal(text.replace("_", "").lstrip("+"))
    return float(text)


def _explained(error: str, text: str) -> str:
    place = re.search(r"line (\d+), column (\d+)", error)
    if place is None:
        return f"syntax error: {error}."
    line = text.split("\n")[int(place[1]) - 1]
    key, equals, value = (part.strip() for part in line.partition("#")[0].partition("="))
    if re.search("overwrite|twice", error):
        remedy = f" {key} is given twice."
    elif not (equals and value) or len(value) > 200 or re.search(r"""["'\[{]""", value):
        remedy = ""
    elif re.fullmatch(r"[-+]?\d*[.,]\d*([eE][-+]?\d+)?", value):
        remedy = " Write a decimal with a point and a digit on either side, as in 0.5."
    else:
        remedy = f' An expression goes in quotes: {key} = "{value}".'
    return pointing_at(line, min(int(place[2]) - 1, len(line)), f"syntax error: {error}.{remedy}")
