"""The five published models. Each module has a function `model` that returns its Model."""

from importlib import import_module

from hopfgen.codegen.model import Model
from hopfgen.generated import BUNDLED
from hopfgen.names import resolve_name


def bundled_model(name: str) -> Model:
    """Return the published model called `name`."""
    module = import_module(f"{__name__}.{resolve_name(name, BUNDLED, 'model')}")
    model: Model = module.model()
    return model
