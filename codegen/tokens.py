"""Split the text of an equation into tokens."""

import re
import unicodedata
from dataclasses import dataclass
from typing import Literal

from hopfgen import limits
from hopfgen.codegen.symbols import DISTRIBUTED, NEUTRAL, SPATIAL
from hopfgen.errors import InputError, OutOfScopeError

Kind = Literal["number", "name", "operator", "end"]

_SUPERSCRIPTS = "⁰¹²³⁴⁵⁶⁷⁸⁹"
_TOKEN = re.compile(
    rf"""(?P<space>[\s\u200b\ufeff]+)
      | (?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+\u2212]?[0-9]+)?)
      | (?P<superscript>⁻?[{_SUPERSCRIPTS}]+)
      | (?P<name>[^\W\d{_SUPERSCRIPTS}](?:[^\W{_SUPERSCRIPTS}]|[\u0300-\u036f])*)
      | `(?P<quoted>[^`\n]+)`
      | (?P<operator>\*\*|<=|>=|.)""",
    re.VERBOSE,
)
_NUMBER_GOES_ON = re.compile(r"\.|_|\s[0-9]{3}\b")
_POWER_GOES_ON = re.compile(r"\s*(\^|\*\*|\(\s*t\b)")
_OPERATORS = {"+", "-", "*", "/", "**", "(", ")", ",", "<", ">", "<=", ">=", "&", "|", "~"}
_KEYWORDS = {"and": "&", "or": "|", "not": "~", "if": "if", "else": "else"}
_SPELLINGS = {
    "^": "**", "\u2212": "-", "\u2013": "-", "\u2010": "-", "\u2011": "-", "\u00d7": "*",
    "\u00b7": "*", "\u22c5": "*", "\u2217": "*", "\u00f7": "/", "\u2215": "/", "≤": "<=", "≥": ">=",
}  # fmt: skip
_OUT_OF_SCOPE = {"'": NEUTRAL, "\u2032": NEUTRAL, "∇": SPATIAL, "∂": SPATIAL, "∫": DISTRIBUTED}
_HINTS = {
    **dict.fromkeys("[]{}", "use round brackets"),
    "√": "write sqrt(x)",
    "%": "write mod(a, b), or a fraction such as 0.05",
    "=": "give only the right-hand side, and compare with < or >",
}
_EXCERPT_WIDTH = 35


@dataclass(frozen=True)
class Token:
    kind: Kind
    text: str
    start: int
    end: int


def pointing_at(text: str, position: int, complaint: str) -> str:
    """Follow `complaint` with an excerpt of `text` and a caret under `position`."""
    first = max(0, position - _EXCERPT_WIDTH)
    excerpt = "".join(
        c if c.isprintable() else " " for c in text[first : position + _EXCERPT_WIDTH]
    )
    return f"{complaint}\n    {excerpt}\n    {' ' * (position - first)}^ column {position + 1}"


def is_plain_name(name: str) -> bool:
    """Whether `name` can stand in an equation without backticks."""
    match = _TOKEN.fullmatch(name)
    return match is not None and match.lastgroup == "name" and name not in _KEYWORDS


def tokenize(text: str) -> list[Token]:
    tokens: list[Token] = []
    for match in _TOKEN.finditer(text):
        word, span = match[match.lastgroup or 0], match.span()
        if len(tokens) > limits.EXPRESSION_NODES:
            raise InputError(f"it is longer than the limit of {limits.EXPRESSION_NODES:,} terms.")
        if match.lastgroup == "number":
            if _NUMBER_GOES_ON.match(text, span[1]):
                complaint = "syntax error: a malformed number; write it as 1000, 0.5 or 1e-3."
                raise InputError(pointing_at(text, span[0], complaint))
            tokens.append(Token("number", word.replace("\u2212", "-"), *span))
        elif match.lastgroup == "superscript":
            if _POWER_GOES_ON.match(text, span[1]):
                complaint = "syntax error: put the power last, as in S(t - tau)² or (S²)^n."
                raise InputError(pointing_at(text, span[0], complaint))
            digits = unicodedata.normalize("NFKC", word).replace("\u2212", "-")
            tokens += [Token("operator", "**", *span), Token("number", digits, *span)]
        elif match.lastgroup == "name" and word in _KEYWORDS:
            tokens.append(Token("operator", _KEYWORDS[word], *span))
        elif match.lastgroup in ("name", "quoted"):
            tokens.append(Token("name", word, *span))
        elif match.lastgroup == "operator":
            tokens.append(Token("operator", _operator(word, text, span[0]), *span))
    return [*tokens, Token("end", "", len(text), len(text))]


def _operator(word: str, text: str, position: int) -> str:
    operator = _SPELLINGS.get(word, word)
    if operator in _OPERATORS:
        return operator
    if (word in _OUT_OF_SCOPE and text[:position].strip()[-1:] not in ("(", "")) or word in "∇∂∫":
        raise OutOfScopeError(pointing_at(text, position, _OUT_OF_SCOPE[word]))
    hint = f"; {_HINTS[word]}" if word in _HINTS else ""
    if module := word == "." and re.search(r"\b(np|numpy|math|sp|sympy)$", text[:position]):
        hint = f"; drop the {module[1] + word!r}"
    raise InputError(pointing_at(text, position, f"syntax error: unexpected {word!r}{hint}."))
