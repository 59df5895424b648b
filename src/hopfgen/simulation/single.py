"""One run."""

from typing import Unpack

from hopfgen.executors import Progress, reporting
from hopfgen.simulation.history import History
from hopfgen.simulation.resumption import origin_of
from hopfgen.simulation.run import Run
from hopfgen.simulation.settings import Options, PerState, check_span, read_settings
from hopfgen.simulation.solving import solve
from hopfgen.system import System

_PROGRESS_PARTS = 1000


def simulate(
    system: System,
    until: float,
    *,
    history: History = None,
    initial: PerState | None = None,
    start: float | None = None,
    progress: Progress = False,
    **options: Unpack[Options],
) -> Run:
    """Solve the model up to time `until`. A run that fails is returned as far as it got.

    Args:
        history: replaces the model's history, and its initial values. It maps states to numbers,
            expressions in t, functions or samples `(t, y)`; or is one function, one set of
            samples, or an earlier run.
        initial: values at the start that differ from the history.
        start: by default 0, or the end of an earlier run or of samples that do not lead up to 0.
        progress: True for a bar on a terminal, or a function of (done, total).
        t_eval: the times to report. By default every step, so that memory grows with the span.
        rtol: the relative error allowed in one step.
        atol: the absolute error, for all states or for each. By default it follows each state's
            own size, so that units do not matter.
        method: "auto", "explicit" (Tsit5) or "implicit" (Rodas5P, for stiff models).
        events: `Crossing` and `Peak` objects.
        sensitivities: parameters, or names such as history.I and initial.I, to differentiate by.
        first_step, max_step: bounds on the step size.
        max_steps: fail after this many steps.
    """
    origin = origin_of(system, history, initial, start)
    settings = read_settings(origin.system, until, **options)
    check_span(settings, origin.start)
    if not progress:
        return Run(origin, settings, solve(origin, settings))
    with reporting(progress, _PROGRESS_PARTS, "‰") as advance:
        shown = 0

        def poll(time: float) -> None:
            nonlocal shown
            done = int(_PROGRESS_PARTS * (time - origin.start) / (settings.until - origin.start))
            advance(done - shown)
            shown = done

        outcome = solve(origin, settings, poll)
        poll(outcome.end)
    return Run(origin, settings, outcome)
