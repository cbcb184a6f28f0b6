"""Keep vessel identifiers out of confidential settings, which the paper prints and the notebook stores."""

import ast
from collections.abc import Iterator

from cpue_lib.errors import SettingsError
from cpue_lib.settings import expression
from cpue_lib.settings.expression import fold_name
from cpue_lib.settings.schema import Settings


def check(settings: Settings) -> None:
    """Refuse settings that compare the vessel column with a value, or sort it into levels."""
    if settings.vessel is None:
        raise SettingsError("vessels must be counted to protect them. Name their column in `vessel`.", "confidential")
    vessel = {fold_name(settings.vessel)}
    for source in settings.data:
        vessel |= {fold_name(old) for old, new in source.rename.items() if fold_name(new) in vessel}
    for name, computed in settings.columns.items():
        if fold_name(computed) in vessel:
            vessel.add(fold_name(name))
    offending = [
        key for key, source in texts_in(settings.as_values(given_only=True)) if _compares_with_value(source, vessel)
    ]
    offending += [
        f"variables.{name}"
        for name, spec in settings.variables.items()
        if (spec.groups or spec.breaks or spec.quantiles or spec.is_numeric)
        and vessel & set(map(fold_name, spec.sources(name)))
    ]
    offending += [
        f"data.{number}.constants"
        for number, source in enumerate(settings.data, 1)
        if vessel & {fold_name(name) for name in source.constants}
    ]
    if offending:
        raise vessel_named(offending[0])


def vessel_named(key: str) -> SettingsError:
    message = "this would publish a vessel identifier, because the settings are printed with the paper."
    return SettingsError(f"{message} Put identifiers in a file under `lists`, and write `vessel in that_list`.", key)


def texts_in(value: object, key: str = "") -> Iterator[tuple[str, str]]:
    """Every text in nested values, with its dotted key."""
    if isinstance(value, str):
        yield key, value
    elif isinstance(value, dict | list):
        for name, item in value.items() if isinstance(value, dict) else enumerate(value, 1):
            yield from texts_in(item, f"{key}.{name}".lstrip("."))


def _compares_with_value(source: str, columns: set[str]) -> bool:
    try:
        tree = expression.parse(source)
    except SettingsError:
        return False
    for node in ast.walk(tree):
        if isinstance(node, ast.Compare | ast.BinOp):
            inside = list(ast.walk(node))
            named = any(isinstance(item, ast.Name) and fold_name(item.id) in columns for item in inside)
            if named and any(isinstance(item, ast.Constant) for item in inside):
                return True
    return False
