"""The live values of a paper, of a group of sets and of an analysis. Each is the passage of its name."""

from cpue_lib.paper.facts import tell
from cpue_lib.study.analysis import Analysis, SetGroup
from cpue_lib.study.study import Study
from cpue_lib.wording.marked import Text
from cpue_lib.wording.passages import shipped

_WITHIN_SETS = "n_fish fish_a_year latitudes longitudes highest_area_cpue lowest_area_cpue"
_WITHIN_INDEX = """
    binomial_aic binomial_spread positive_aic positive_spread catch_aic catch_spread skewness kurtosis normality_p
    yearly_rise yearly_fall yearly_change trend_limits turn_1 turn_2 rise_1 fall_1 change_1 limits_1 rise_2 fall_2
    change_2 limits_2 rise_3 fall_3 change_3 limits_3 recent_rise recent_fall recent_change
    recent_limits last_rise last_fall year_before last_change_limits shift_years shift_km
"""
"""The numbers that other values name with the filter `live`. Each is empty where its sentence does not have it."""
_OPTIONAL = {"against_nominal": "The comparison with nominal CPUE", "residuals": "The description of the residuals"}


def passages_of(*scopes: str) -> list[str]:
    """Return the passages whose heading ends in one of these scopes, in the order of their file."""
    return [name for name, passage in shipped().items() if passage.scope in scopes]


def values_of(subject: Study | SetGroup) -> dict[str, Text]:
    if isinstance(subject, Study):
        return {name: tell(subject, name) for name in passages_of("any", "paper")}
    fitted = isinstance(subject, Analysis)
    values = {name: _value(subject, name) for name in passages_of("any", "sets", *(["analysis"] if fitted else []))}
    within = {name: text for value in values.values() for name, text in value.named_numbers.items()}
    absent = dict.fromkeys(f"{_WITHIN_SETS} {_WITHIN_INDEX if fitted else ''}".split(), Text())
    return absent | within | values


def _value(scope: SetGroup, name: str) -> Text:
    if name not in _OPTIONAL:
        return tell(scope, name)
    text = scope.attempt(_OPTIONAL[name], lambda: tell(scope, name))
    return text if isinstance(text, Text) else Text()
