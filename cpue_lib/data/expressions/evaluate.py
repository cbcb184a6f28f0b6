"""Evaluate an expression on a table. A missing value leaves a number blank and a condition undecided."""

import ast
import re
from functools import reduce
from typing import Any

import numpy as np
import pandas as pd

from cpue_lib.data.column import Column
from cpue_lib.data.expressions.functions import FUNCTIONS
from cpue_lib.data.expressions.matching import shared_codes, typed_values
from cpue_lib.data.reading import dates, numbers
from cpue_lib.data.table import Table
from cpue_lib.data.values import Condition, Value, as_condition, as_numbers, is_numeric
from cpue_lib.errors import DataError, SettingsError, some, suggestion
from cpue_lib.settings.expression import parse
from cpue_lib.settings.values import cut_value, is_clock

_ARITHMETIC: dict[type, np.ufunc] = {
    ast.Add: np.add, ast.Sub: np.subtract, ast.Mult: np.multiply, ast.Div: np.divide,
    ast.FloorDiv: np.floor_divide, ast.Mod: np.mod, ast.Pow: np.power,
}  # fmt: skip
_COMPARISONS: dict[type, np.ufunc] = {
    ast.Eq: np.equal, ast.NotEq: np.not_equal, ast.Lt: np.less, ast.LtE: np.less_equal,
    ast.Gt: np.greater, ast.GtE: np.greater_equal,
}  # fmt: skip


def evaluate(source: str, table: Table) -> Value:
    """The value of a column or expression in each row. A column's name wins over reading it as an expression."""
    if table.find(source):
        return table.get(source)
    try:
        tree = parse(source)
    except SettingsError:
        if all(letter.isalnum() or letter in " _" for letter in source):
            raise table.no_column(source) from None
        raise
    try:
        with np.errstate(over="raise", divide="ignore", invalid="ignore", under="ignore"):
            return _value(tree, table)
    except FloatingPointError:
        raise DataError(f"'{source}' gives a number too large to hold. Check its powers and units.") from None


def numbers_of(source: str, table: Table) -> np.ndarray:
    return as_numbers(evaluate(source, table))


def condition_of(source: str, table: Table) -> np.ndarray:
    return as_condition(evaluate(source, table))


def _value(node: ast.expr, table: Table) -> Value:
    match node:
        case ast.Constant(value=bool() as flag):
            return Condition(np.full(len(table), float(flag)))
        case ast.Constant(value=str() as text):
            return pd.Categorical.from_codes(np.zeros(len(table), dtype=int), pd.Index([text], dtype=object))
        case ast.Constant(value=int() | float() as number):
            return np.full(len(table), float(number))
        case ast.Name(id="true" | "false" as word) if not table.find(word):
            return _value(ast.Constant(word == "true"), table)
        case ast.Name(id=name):
            return table.get(name)
        case ast.UnaryOp(op=ast.Not()):
            return Condition(1 - as_condition(_value(node.operand, table)))
        case ast.UnaryOp():
            return as_numbers(_value(node.operand, table)) * (-1 if isinstance(node.op, ast.USub) else 1)
        case ast.BinOp():
            left, right = (as_numbers(_value(side, table)) for side in (node.left, node.right))
            return _finite(np.where(np.isnan(left) | np.isnan(right), np.nan, _ARITHMETIC[type(node.op)](left, right)))
        case ast.BoolOp():
            parts = [as_condition(_value(part, table)) for part in node.values]
            return Condition(_all(parts) if isinstance(node.op, ast.And) else 1 - _all([1 - part for part in parts]))
        case ast.Compare():
            sides = [node.left, *node.comparators]
            return Condition(_all([_compare(op, sides[i], sides[i + 1], table) for i, op in enumerate(node.ops)]))
        case ast.Call(func=ast.Name(id=name)):
            result = FUNCTIONS[name](*(_value(argument, table) for argument in node.args))
            return _finite(result) if isinstance(result, np.ndarray) else result
    raise DataError("a list can only follow 'in'. Correct the expression.")


def _finite(values: np.ndarray) -> np.ndarray:
    return np.where(np.isfinite(values), values, np.nan)


def _all(parts: list[np.ndarray]) -> np.ndarray:
    """False if any is false, whatever the others are; otherwise undecided if any is."""
    return reduce(lambda a, b: np.where((a == 0) | (b == 0), 0.0, a * b), parts)


def _compare(op: ast.cmpop, left_node: ast.expr, right_node: ast.expr, table: Table) -> np.ndarray:
    left = _value(left_node, table)
    if isinstance(left, Column):
        left.require_computed()
    if isinstance(op, ast.In | ast.NotIn):
        is_member = _membership(left, right_node, table)
        return is_member if isinstance(op, ast.In) else 1 - is_member
    right = _value(right_node, table)
    sides = (left, right)
    if not isinstance(op, ast.Eq | ast.NotEq):
        a, b = _ordered(left, right), _ordered(right, left)
    elif any(isinstance(side, Condition) for side in sides):
        a, b = (side.conditions() if isinstance(side, Column) else as_numbers(side) for side in sides)
    elif any(isinstance(side, np.ndarray) for side in sides) or all(map(is_numeric, sides)) or _with_date(*sides):
        a, b = _ordered(left, right), _ordered(right, left)
    else:
        a, b = (np.where(codes < 0, np.nan, codes) for codes in shared_codes(left, right))
        if isinstance(right_node, ast.Constant) and isinstance(left, Column):
            _note_absent([str(right_node.value)], left, table)
    return np.where(np.isnan(a) | np.isnan(b), np.nan, _COMPARISONS[type(op)](a, b))


def _with_date(left: Value, right: Value) -> bool:
    """Whether a column of dates meets a quoted day, which then stands for that whole day."""
    column, written = (left, right) if isinstance(left, Column) else (right, left)
    if not (isinstance(column, Column) and isinstance(written, pd.Categorical) and len(written.categories) == 1):
        return False
    return bool(re.fullmatch(r"\d{4}-\d\d-\d\d", written.categories[0])) and column.has_dates()


def _ordered(value: Value, other: Value) -> np.ndarray:
    """A value as a number to compare. Beside a quoted date or clock time, a column is read as one too."""
    written: Any = next((side for side in (value, other) if isinstance(side, pd.Categorical)), None)
    if written is None or len(written.categories) != 1:
        return as_numbers(value)
    text = written.categories[0]
    if is_clock(text):
        if isinstance(value, pd.Categorical):
            return np.full(len(value), cut_value(text))
        return as_numbers(FUNCTIONS["hour"](value)) if isinstance(value, Column) else as_numbers(value)
    day = dates.parse_dates([text], "ymd")[0] if text[:4].isdecimal() else dates.NO_DATE
    if np.isnat(day) or not any(isinstance(side, Column) for side in (value, other)):
        raise DataError(
            f"'{text}' is text, and has no order. Write a number bare, a date as '2007-06-01', a time as '18:00'."
        )
    moments = value.moments() if isinstance(value, Column) else np.full(len(written), day)
    return np.where(np.isnat(moments), np.nan, moments.astype("datetime64[D]").astype("int64"))


def _membership(value: Value, node: ast.expr, table: Table) -> np.ndarray:
    if isinstance(node, ast.Name):
        if node.id not in table.lists:
            hint = suggestion(node.id, table.lists, "lists")
            raise DataError(f"'{node.id}' follows 'in' but is not under `lists`. {hint} Or write the values as [1, 2].")
        texts = list(table.lists[node.id])
    else:
        items = _literals(node)
        if not any(isinstance(item, str) for item in items):
            quantities = as_numbers(value)
            return np.where(np.isnan(quantities), np.nan, np.isin(quantities, items))
        texts = [item if isinstance(item, str) else numbers.show(item) for item in items]
        if isinstance(value, Column):
            _note_absent(texts, value, table)
    codes, listed = shared_codes(value, typed_values(texts))
    return np.where(codes < 0, np.nan, np.isin(codes, listed))


def _literals(node: ast.expr) -> list[str | float]:
    try:
        items = ast.literal_eval(node)
    except ValueError:
        items = None
    if not isinstance(items, list | tuple) or any(isinstance(item, list | tuple) for item in items):
        raise DataError('\'in\' needs a list of numbers or quoted text, as in [6, 7] or ["East", "West"].')
    return list(items)


def _note_absent(texts: list[str], column: Column, table: Table) -> None:
    """A mistyped value would keep or lose rows without a word."""
    codes, listed = shared_codes(column, typed_values(texts))
    absent = [f"'{text}'" for text, there in zip(texts, np.isin(listed, codes), strict=True) if not there]
    if absent and len(table):
        advice = (
            "Check its spelling." if table.private else suggestion(absent[0][1:-1], column.texts().categories, "values")
        )
        table.sheets[0].notes.warn(
            f"A condition compares '{column.name}' with {some(absent)}, which none of the rows that it tested holds.",
            advice,
        )
