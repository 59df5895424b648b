"""Follow equilibria along any parameter, and find where their stability changes."""

from hopfgen.continuation.scan import scan_by_continuation

__all__ = ["scan_by_continuation"]
