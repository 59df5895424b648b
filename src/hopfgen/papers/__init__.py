"""The five papers behind the bundled models: what they print, and whether it is so."""

from hopfgen.papers.catalogue import printed_delays
from hopfgen.papers.comparison import reproduce
from hopfgen.papers.conditions import thresholds
from hopfgen.papers.results import Claim, Findings, Reproduction

__all__ = ["Claim", "Findings", "Reproduction", "printed_delays", "reproduce", "thresholds"]
