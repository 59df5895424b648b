"""Split the text of an equation into tokens."""

import re
import unicodedata
from dataclasses import dataclass
from typing import Literal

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
_OPERATORS = {"+", "-", "*", "/", "**", "(", ")", ",", "<", ">", "<=", ">=", "&", "|", "~"}
_KEYWORDS = {"and": "&", "or": "|", "not": "~", "if": "if", "else": "else"}
_SPELLINGS = {
    "^": "**", "\u2212": "-", "\u2013": "-", "\u2010": "-", "\u2011": "-", "\u00d7": "*",
    "\u00b7": "*", "\u22c5": "*", "\u2217": "*", "\u00f7": "/", "\u2215": "/", "≤": "<=", "≥": ">=",
}  # fmt: skip
_OUT_OF_SCOPE = {"'": NEUTRAL, "\u2032": NEUTRAL, "∇": SPATIAL, "∂": SPATIAL, "∫": DISTRIBUTED}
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
        if match.lastgroup == "number":
            tokens.append(Token("number", word.replace("\u2212", "-"), *span))
        elif match.lastgroup == "superscript":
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
    hint = "; use round brackets" if word in "[]{}" else ""
    raise InputError(pointing_at(text, position, f"syntax error: unexpected {word!r}{hint}."))
