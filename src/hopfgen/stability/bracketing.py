"""A bracketed scalar root. SciPy has one, but importing it would double the time of `analyze`."""

from collections.abc import Callable


def root_between(
    function: Callable[[float], float], low: float, high: float, tolerance: float = 0.0
) -> float:
    """Return a zero of `function`, whose sign differs at the two ends, by Chandrupatla's method.

    The result is good to rounding, or to the absolute `tolerance` if that is coarser.
    """
    new, far, fraction = low, high, 0.5
    at_new, at_far = function(new), function(far)
    while True:
        trial = new + fraction * (far - new)
        at_trial = function(trial)
        if (at_trial > 0) == (at_new > 0):
            old, at_old = new, at_new
        else:
            old, at_old, far, at_far = far, at_far, new, at_new
        new, at_new = trial, at_trial
        best, at_best = (new, at_new) if abs(at_new) < abs(at_far) else (far, at_far)
        least = 4e-16 * abs(best) + tolerance + 1e-300
        if at_best == 0 or not abs(far - new) > 2 * least:
            return float(best)
        place, height = (new - far) / (old - far), (at_new - at_far) / (at_old - at_far)
        fraction = 0.5
        if height**2 < place and (1 - height) ** 2 < 1 - place:  # inverse quadratic is monotone
            toward_far = at_old / (at_far - at_new) / (at_far - at_old)
            toward_old = at_far / (at_old - at_new) / (at_old - at_far)
            fraction = at_new * (toward_far + toward_old * (old - new) / (far - new))
        margin = least / abs(far - new)
        fraction = min(max(fraction, margin), 1 - margin)
