"""How the cover, equations, captions and tables show in Jupyter, whether or not it trusts the notebook."""

import html
from typing import Any

from cpue_lib.wording.text import escape


def cover(content: dict[str, Any]) -> dict[str, str]:
    """The Markdown of each line of the cover that has any."""

    def mark(numbers: list[int]) -> str:
        return f"<sup>{','.join(map(str, numbers))}</sup>" if numbers else ""

    numbered = any(numbers for _, numbers in content["authors"])
    names = [escape(name) + mark(numbers) for name, numbers in content["authors"]]
    lines = {
        "title": f"# {escape(content['title'])}",
        "authors": " and ".join(filter(None, [", ".join(names[:-1]), *names[-1:]])),
        "affiliations": "\n\n".join(
            mark([number] if numbered else []) + escape(text) for number, text in enumerate(content["affiliations"], 1)
        ),
        **{name: escape(content[name]) for name in ("document_number", "date", "simulated", "notice")},
        "citation": f"**Cite as:** {escape(content['citation'])}",
    }
    return {name: text for name, text in lines.items() if text}


def equation(content: dict[str, Any]) -> str:
    return f"$${content['latex']} \\tag{{{content['number']}}}$$"


def caption(content: dict[str, Any]) -> str:
    """The label is a link, so that it follows when exhibits are numbered again."""
    return (
        f"**[{content['label']}](#{content['anchor']}).** {content['caption']}"
        if content["label"]
        else content["caption"]
    )


def table(content: dict[str, Any]) -> str:
    lines = []
    for row in content["rows"]:
        tag, column, line = "td" if row["style"] == "plain" else "th", 0, ""
        for text, span, target in row["cells"]:
            shown = html.escape(" ".join(text.split())).replace("$", "&#36;").replace("\\", "&#92;")
            shown = f'<a href="{html.escape(target)}">{shown}</a>' if target else shown
            side = "left" if content["align"][column] == "l" else "center" if span > 1 else "right"
            line += f'<{tag} colspan="{span}" style="text-align:{side}">{shown}</{tag}>'
            column += span
        lines.append(f"<tr>{line}</tr>")
    anchor = f' id="{content["anchor"]}"' if content["anchor"] else ""
    return f'<table{anchor} class="tex2jax_ignore mathjax_ignore">{"".join(lines)}</table>'
