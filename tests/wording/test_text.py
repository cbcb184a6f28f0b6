"""How a passage and its facts become Markdown, plain text and live values."""

from hypothesis import given
from hypothesis import strategies as st

from cpue_lib.series.timeline import CALENDAR
from cpue_lib.wording.marked import Equation
from cpue_lib.wording.passages import Passage, Wording
from tests.support import settings


def filled(source, **facts):
    passage = Passage("unit", "", f"\n{source}", "own.md", 1)
    return Wording({"unit": passage}).say("unit", settings=settings(), timeline=CALENDAR, **facts)


def test_a_passages_own_markdown_stays_and_a_users_is_escaped():
    text = filled(
        "The *{{ name }}* of $x_i$, and {{ names | list | capital }}.", name="a*b [c](d)", names=["$5", "<i>"]
    )
    assert text.markdown == r"The *a\*b \[c\](d)* of $x_i$, and \$5 and \<i\>."
    assert text.plain == "The a*b [c](d) of $x_i$, and $5 and <i>."


@given(st.text(st.sampled_from(r"ab1 .-+=:)#*_`$<>&[]{}@\|~^!" + "\n"), min_size=1).filter(str.strip))
def test_any_users_text_prints_as_typed_wherever_it_stands(typed):
    from markdown_it import MarkdownIt

    text = filled("{{ typed }}\n\n- {{ typed }}", typed=typed)
    tokens = MarkdownIt().parse(text.markdown)
    assert [token.type for token in tokens if token.nesting > 0] == [
        f"{kind}_open" for kind in ("paragraph", "bullet_list", "list_item", "paragraph")
    ]
    for token in (token for token in tokens if token.children):
        assert [(child.type, child.content) for child in token.children] == [("text", " ".join(typed.split()))]


def test_line_breaks_are_spaces_and_an_empty_phrase_leaves_no_gap():
    source = "Sets {{ where }}\n{% if more %}, and more {% endif %}\n( {{ n }} ).\n\n<!-- Not printed. -->\nNext."
    assert filled(source, where="", more=True, n=1200).markdown == "Sets, and more (1,200).\n\nNext."
    assert filled(source, where=".5 deep", more=False, n=0.25).markdown == "Sets .5 deep (0.25).\n\nNext."


def test_fields_and_equations_stand_apart_from_the_text():
    text = filled(
        "One.\nAlt: two\n  lines\n\n$$K = {{ k }} x_i$$ {#limits-{{ k }}}\nSpoken: K is {{ k }} x\n\nwhere", k=1.5
    )
    assert text.field("Alt").plain == "two lines"
    first, equation, last = text.blocks()
    assert (first.markdown, equation, last.markdown) == (
        "One.",
        Equation("limits-1-5", "K = 1.5 x_i", "K is 1.5 x"),
        "where",
    )


def test_a_numbers_name_lasts_only_as_long_as_its_sentence():
    def names(**facts):
        values = {}
        source = "It {{ verb }} by {{ x | percent }} in {{ 2001 | year }}. "
        source += "At $x = {{ x }}$ it was {{ x | cv | live('own') }}."
        return filled(source, **facts).with_live_values(values), values

    (text, rose), (_, again), (_, fell) = (
        names(verb="rose", x=0.1),
        names(verb="rose", x=0.2),
        names(verb="fell", x=0.1),
    )
    assert list(rose.values()) == ["10.0%", "2001"] and text.endswith("At $x = 0.1$ it was {{own}}.")
    assert list(again) == list(rose) and list(again.values()) == ["20.0%", "2001"]
    assert not fell.keys() & rose.keys()
