"""Mathematics for a web page with no scripts: MathML, and the font that it needs."""

import base64
import html
import io
import re
from importlib.metadata import distribution
from xml.etree import ElementTree

from fontTools import subset
from fontTools.ttLib import TTFont
from markupsafe import Markup
from math_core import LatexError, LatexToMathML

_FONT = "ziamath/fonts/STIXTwoMath-Regular.ttf"
_HTML_ENTITY = re.compile(r"&(?!lt;|gt;|amp;|quot;|apos;)\w+;")
_BAR, _PRIME = "\u0332", "\u2032"
# Within a sentence, a formula of up to this many characters stays on one line.
_SHORT = 40
_BREAKS = frozenset("+−=<>≤≥≠·⋅")
# A browser draws these without their standing in the MathML: a root sign, and italic letters.
_IMPLIED = [0x221A, 0x210E, *range(0x1D434, 0x1D468), *range(0x1D6E2, 0x1D71C)]


class Typesetter:
    """Converts LaTeX, and remembers the characters that the page will need."""

    def __init__(self) -> None:
        self._converter = LatexToMathML()
        self._characters: set[str] = set()

    def __call__(self, latex: str, *, display: bool = False) -> Markup:
        """Return a formula as a run of <math> elements, between which a line may break."""
        try:
            text = self._converter.convert_with_local_state(latex, displaystyle=display)
        except LatexError:
            return Markup("<code>{}</code>").format(latex)
        whole = ElementTree.fromstring(_HTML_ENTITY.sub(lambda name: html.unescape(name[0]), text))
        self._characters.update("".join(whole.itertext()))
        _mend_accents(whole)
        pieces = []
        for run in _runs(list(whole)) if display or len(latex) > _SHORT else [list(whole)]:
            piece = ElementTree.Element("math", {"displaystyle": "true"} if display else {})
            piece.extend(run)
            pieces.append(ElementTree.tostring(piece, "unicode", short_empty_elements=False))
        return Markup("<wbr>".join(pieces))

    def font(self) -> str:
        """Return, in base 64, the part of STIX Two Math that the formulas so far use."""
        font = TTFont(str(distribution("ziamath").locate_file(_FONT)), recalcTimestamp=False)
        # The name table carries the font's licence.
        options = subset.Options(hinting=False, layout_features=["ssty"], name_IDs=["*"])
        options.drop_tables += ["FFTM"]
        subsetter = subset.Subsetter(options)
        subsetter.populate(unicodes=[*map(ord, self._characters), *_IMPLIED])
        subsetter.subset(font)
        font.flavor, stream = "woff", io.BytesIO()
        font.save(stream)
        return base64.b64encode(stream.getvalue()).decode()


def _mend_accents(formula: ElementTree.Element) -> None:
    """A stretched bar can overhang its neighbour, and the font's prime is raised already."""
    for element in list(formula.iter()):
        if element.tag == "mover" and element[1].text == _BAR:
            element.remove(element[1])
            element.tag, element.attrib = "mrow", {"class": "bar"}
        elif element.tag == "msup" and element[1].text == _PRIME:
            element.tag, element[1].tag, element[1].attrib = "mrow", "mn", {}


def _runs(elements: list[ElementTree.Element]) -> list[list[ElementTree.Element]]:
    """Cut before each binary operator and after each wide space: browsers break no MathML."""
    runs: list[list[ElementTree.Element]] = [[]]
    for element in elements:
        is_binary = element.tag == "mo" and element.text in _BREAKS and not element.attrib
        if is_binary and runs[-1]:
            element.set("form", "infix")
            runs.append([])
        runs[-1].append(element)
        if element.tag == "mspace" and element.get("width") == "2em" and len(runs[-1]) > 1:
            runs.append([])
    return [run for run in runs if run]
