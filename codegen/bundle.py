"""Keep the checked-in Cython of the published models equal to what the generator makes."""

import difflib
from pathlib import Path

import hopfgen.generated
from hopfgen.codegen.models import bundled_model
from hopfgen.codegen.pipeline import generate
from hopfgen.files import write_text

FOLDER = Path(hopfgen.generated.__file__).parent


def refresh(folder: Path = FOLDER, *, write: bool) -> dict[str, str]:
    """Return a unified diff for each stale file in `folder`, and rewrite those files if asked."""
    diffs = {}
    for name in hopfgen.generated.BUNDLED:
        path = folder / f"{name}.pyx"
        fresh = generate(bundled_model(name), standalone=True).pyx
        stored = path.read_text(encoding="utf-8") if path.exists() else ""
        if stored != fresh:
            lines = stored.splitlines(keepends=True), fresh.splitlines(keepends=True)
            diffs[path.name] = "".join(
                difflib.unified_diff(*lines, path.name, f"{path.name} (fresh)")
            )
            if write:
                write_text(path, fresh)
    return diffs
