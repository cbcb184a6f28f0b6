"""Find the template notebooks and examples, in a wheel or in a checkout."""

from pathlib import Path

_PACKAGE = Path(__file__).resolve().parent
_ROOT = _PACKAGE / "shipped" if (_PACKAGE / "shipped").is_dir() else _PACKAGE.parent
SCHEMA = _ROOT / "parameters" / "parameters.schema.json"

WORDING = _ROOT / "notebooks" / "wording"


def template(name: str) -> Path:
    return _ROOT / "notebooks" / f"{name}.ipynb"


def example(name: str) -> Path:
    return _ROOT / "parameters" / f"{name}.yaml"
