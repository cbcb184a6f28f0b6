"""The frame of the pages that are for the author alone."""

import re
from html import escape

_STYLE = (
    "body{font:16px/1.45 system-ui,sans-serif;max-width:60em;margin:1.5em auto;padding:0 1em;color:#111}"
    "h2{margin-top:1.6em;font-size:1.2em;border-bottom:1px solid #bbb}li{margin:.7em 0;overflow-wrap:anywhere}"
    "li p{margin:.15em 0;color:#004a75}img{width:100%;max-width:48em}"
    "pre{background:#f2f2f2;padding:.4em .7em;margin:.4em 0;overflow-x:auto}"
)


def page(title: str, body: str) -> str:
    return (
        '<!DOCTYPE html><html lang="en"><meta charset="utf-8"><meta name="viewport" content="width=device-width">'
        f"<title>{title}</title><style>{_STYLE}</style><h1>{title}</h1>{body}</html>\n"
    )


def with_code(text: str) -> str:
    """Return the text as HTML, with what stands in back quotes as code."""
    return re.sub(r"`([^`]+)`", r"<code>\1</code>", escape(text))
