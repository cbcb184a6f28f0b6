"""Expressions in words, as plain text. A column is called by its label, or else by its name with spaces."""

import ast
import re
from dataclasses import dataclass, field

from cpue_lib.errors import SettingsError
from cpue_lib.settings.expression import fold_name, parse
from cpue_lib.settings.schema import Settings
from cpue_lib.wording.text import plain_name

_SIGNS = {ast.Add: "+", ast.Sub: "−", ast.Mult: "×", ast.Div: "÷", ast.Pow: "to the power"}
_RANKS = {ast.Add: 1, ast.Sub: 1, ast.Mult: 2, ast.Div: 2, ast.FloorDiv: 2, ast.Mod: 2, ast.Pow: 3}
_COMPARISONS: dict[type, str] = {
    ast.Eq: "", ast.NotEq: "other than ", ast.Lt: "under ", ast.LtE: "at most ", ast.Gt: "over ", ast.GtE: "at least ",
    ast.In: "", ast.NotIn: "other than ",
}  # fmt: skip
_MIRRORED: dict[type, type] = {ast.Lt: ast.Gt, ast.LtE: ast.GtE, ast.Gt: ast.Lt, ast.GtE: ast.LtE}
_FUNCTIONS = {
    "abs": "the size of {0}", "sqrt": "the square root of {0}", "log": "the natural log of {0}",
    "log10": "the base-10 log of {0}", "exp": "the exponential of {0}", "floor": "{0} rounded down",
    "ceil": "{0} rounded up", "round": "{0} rounded", "min": "the least of {all}", "max": "the greatest of {all}",
    "missing": "{0} was not recorded", "coalesce": "{first}", "where": "{1} if {0}, and otherwise {2}",
    "year": "the year", "quarter": "the quarter", "month": "the month", "day": "the day of the month",
    "day_of_year": "the day of the year", "hour": "{0} as an hour of the day",
    "hours_between": "the hours from {0} to {1}",
    "duration": "{0} in hours",
}  # fmt: skip

# A last word is a unit only after its kind of quantity: depth_min is no time, and count_m no length.
_UNITS = {
    "depth|length|distance|width": {"m": "m", "km": "km", "cm": "cm", "mm": "mm", "ft": "feet", "fm": "fathoms"},
    "time|soak|duration": {"min": "minutes", "mins": "minutes", "h": "hours", "hr": "hours", "hrs": "hours"},
    "area|swept": {"km2": "km²", "m2": "m²"},
    "weight|catch": {"kg": "kg", "lb": "pounds", "lbs": "pounds"},
}


def column_in_words(name: str) -> str:
    """'soak_time_min' as 'soak time in minutes'."""
    quantity, _, last = plain_name(name).rpartition(" ")
    for kinds, units in _UNITS.items():
        if last in units and re.search(rf"\b({kinds})$", quantity) and not re.search(r"start|end|set|haul", quantity):
            return f"{quantity} in {units[last]}"
    return plain_name(name)


@dataclass
class ExpressionWords:
    """`unlabelled` gathers the columns that had to be called by their names."""

    settings: Settings
    unlabelled: dict[str, None] = field(default_factory=dict)

    def of(self, source: str) -> str:
        """A quantity."""
        return self._value(self._tree(source))

    def condition(self, source: str, verb: str = "was") -> str:
        """A clause; with no `verb`, a phrase such as 'fork length at least 450 mm'."""
        return self._condition(self._tree(source), f"{verb} ".lstrip())

    def is_column(self, source: str) -> bool:
        return isinstance(self._tree(source), ast.Name)

    def _tree(self, source: str) -> ast.expr:
        try:
            tree = ast.Name(source) if source in self.settings.labels else parse(source)
        except SettingsError:
            # A column's name need not be an expression.
            return ast.Name(source)
        return self._defined(tree)

    def _defined(self, node: ast.expr) -> ast.expr:
        """A computed column with no label stands for its definition, unless that could lead back to it."""
        if isinstance(node, ast.Name) and node.id in self.settings.columns and not self._known(node.id):
            earlier = list(self.settings.columns)
            later = earlier[earlier.index(node.id) :]
            source = self.settings.columns[node.id]
            if not any(re.search(rf"(?<!\w){re.escape(name)}(?![\w(])", source) for name in later):
                return self._tree(source)
        return node

    def _known(self, name: str) -> tuple[str, str] | None:
        """The label and units of a column."""
        settings, folded = self.settings, fold_name(name)
        given = [(key, label, "") for key, label in settings.labels.items()]
        given += (
            [(settings.lengths.length, settings.lengths.label, settings.lengths.units or "")]
            if settings.lengths
            else []
        )
        single = {key: spec for key, spec in settings.variables.items() if not spec.is_surface}
        given += [(spec.source or key, spec.label or "", spec.units or "") for key, spec in single.items()]
        given += [(getattr(settings, axis) or axis, axis, "") for axis in ("latitude", "longitude")]
        matching = [(label, unit) for key, label, unit in given if fold_name(key) == folded]
        units = next((unit for _, unit in matching if unit), "")
        label = next((label for label, _ in matching if label), "")
        return (label or plain_name(name), units) if label or units else None

    def _name(self, name: str) -> str:
        if known := self._known(name):
            return known[0]
        self.unlabelled[name] = None
        return column_in_words(name)

    def _value(self, node: ast.expr, rank: int = 0) -> str:
        match node := self._defined(node):
            case ast.Name():
                return self._name(node.id)
            case ast.Constant(value=str(text)):
                return f"“{text}”"
            case ast.Constant(value=bool(truth)):
                return str(truth).lower()
            case ast.Constant(value=int(number) | float(number)):
                return f"{number:{'' if 1800 < number < 2200 else ','}.12g}"
            case ast.UnaryOp(op=ast.USub() | ast.UAdd()):
                return ("−" if isinstance(node.op, ast.USub) else "") + self._value(node.operand, 4)
            case ast.List() | ast.Tuple():
                return _joined([self._value(item) for item in node.elts], "or")
            case ast.BinOp():
                its_rank = _RANKS[type(node.op)]
                left, right = self._value(node.left, its_rank), self._value(node.right, its_rank + 1)
                text = f"{left} {_SIGNS.get(type(node.op), '÷')} {right}"
                text = {ast.Mod: f"the remainder of {text}", ast.FloorDiv: f"{text} rounded down"}.get(
                    type(node.op), text
                )
                return f"({text})" if rank > (its_rank if type(node.op) in _SIGNS else 0) else text
            case ast.Call(func=ast.Name(id=name)) if name != "missing":
                text = self._call(name, node.args)
                return f"({text})" if rank and ("{" in _FUNCTIONS[name] or rank > 2) else text
        return f"(1 if {self._condition(node, 'was ')}, and otherwise 0)"

    def _call(self, name: str, arguments: list[ast.expr]) -> str:
        if "{" not in _FUNCTIONS[name]:
            date = self._value(arguments[0]) if ast.unparse(arguments[0]).lower() != "date" else ""
            return f"{_FUNCTIONS[name]} of {date}" if date else _FUNCTIONS[name]
        words = [
            self._condition(node, "was ") if name == "where" and not place else self._value(node, 4 * (name != "where"))
            for place, node in enumerate(arguments)
        ]
        return _FUNCTIONS[name].format(*words, all=_joined(words, "and"), first=" or, failing that, ".join(words))

    def _condition(self, node: ast.expr, verb: str, nested: bool = False) -> str:
        match node := self._defined(node):
            case ast.BoolOp():
                clauses = [self._condition(part, verb, True) for part in node.values]
                text = (" and " if isinstance(node.op, ast.And) else " or ").join(clauses)
                return f"({text})" if nested else text
            case ast.UnaryOp(op=ast.Not(), operand=ast.Call(func=ast.Name(id="missing"), args=[column])):
                return f"{self._value(column)} {verb}recorded"
            case ast.UnaryOp(op=ast.Not()):
                inner = self._defined(node.operand)
                if isinstance(inner, ast.Name):
                    return f"{self._value(inner)} {verb}false"
                return f"it was not so that ({self._condition(inner, 'was ')})"
            case ast.Call(func=ast.Name(id="missing"), args=[column]):
                return f"{self._value(column)} {verb}not recorded"
            case ast.Compare():
                sides = [node.left, *node.comparators]
                said: dict[str, list[str]] = {}
                for left, sign, right in zip(sides, map(type, node.ops), sides[1:], strict=False):
                    subject, limit = self._comparison(left, sign, right)
                    said.setdefault(subject, []).append(limit)
                return " and ".join(f"{subject} {verb}{' and '.join(limits)}" for subject, limits in said.items())
        return f"{self._value(node)} {verb}true"

    def _comparison(self, left: ast.expr, sign: type, right: ast.expr) -> tuple[str, str]:
        if isinstance(left, ast.Constant):
            left, sign, right = right, _MIRRORED.get(sign, sign), left
        if sign in (ast.In, ast.NotIn) and isinstance(right, ast.Name):
            return self._value(left), f"{'not ' if sign is ast.NotIn else ''}on the list of {self._name(right.id)}"
        known = self._known(left.id) if isinstance(left, ast.Name) else None
        units = f"\xa0{known[1]}" if known and known[1] and not isinstance(right, ast.Name) else ""
        return self._value(left), f"{_COMPARISONS[sign]}{self._value(right)}{units}"


def _joined(words: list[str], last: str) -> str:
    return f" {last} ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))
