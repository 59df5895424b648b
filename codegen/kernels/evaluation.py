"""Kernels that evaluate the model anywhere, at rest or not."""

from hopfgen.codegen.kernels.frame import Frame, Outputs


def rhs(frame: Frame) -> Outputs:
    return {"f": frame.derivation.f}


def jacobian(frame: Frame) -> Outputs:
    return {"jacobian": list(frame.derivation.jacobian.values())}


def parameter_tangent(frame: Frame) -> Outputs:
    derivative = frame.derivation.along(dp=frame["dp"])
    return {"df": derivative(frame.derivation.f), "dlag": derivative(frame.derivation.lags)}


def lags(frame: Frame) -> Outputs:
    return {"lag": frame.derivation.lags}


def definitions(frame: Frame) -> Outputs:
    return {"value": frame.derivation.stage(frame.equations.definitions)}


def history(frame: Frame) -> Outputs:
    return {"x": frame.derivation.stage(frame.equations.history)}


def initial(frame: Frame) -> Outputs:
    return {"x": frame.derivation.stage(frame.equations.initial)}


def gamma_means(frame: Frame) -> Outputs:
    return {"mean": frame.derivation.stage(frame.derivation.gamma_means)}


RECIPES = (rhs, jacobian, parameter_tangent, lags, definitions, history, initial, gamma_means)
