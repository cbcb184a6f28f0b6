"""Words whose numbers a notebook can keep live."""

import re


class Phrase(str):
    """Words that hold several `numbers`. In the `wording` each is a {{name}}, so that a notebook can keep it live."""

    wording: str
    numbers: dict[str, str]

    def __new__(cls, wording: str, **numbers: object) -> "Phrase":
        def filled(name: re.Match[str]) -> str:
            return str(numbers.get(name[1], name[0]))

        phrase = super().__new__(cls, re.sub(r"\{\{(\w+)\}\}", filled, wording))
        phrase.wording, phrase.numbers = wording, {name: str(value) for name, value in numbers.items()}
        return phrase


def numbers_of(**phrases: str) -> dict[str, str]:
    return {name: phrase for phrase, names in phrases.items() for name in names.split()}
