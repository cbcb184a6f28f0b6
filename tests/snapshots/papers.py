"""The whole text and results of a paper, as lines that can be compared.

After a change that is meant to alter papers, write the snapshots again and read the difference in git:
python -m tests.snapshots.papers [NAME...]
"""

import json
import re
import sys
from pathlib import Path

from tests.snapshots.cases import CASES
from tests.support import composed

FOLDER = Path(__file__).with_name("papers")
_OF_THIS_MACHINE = re.compile(r"cpue \d.*? nbconvert [\w.]+\w|\b[0-9a-f]{64}\b")


def lines_of(study):
    notebook, files = composed(study)
    lines = []
    for cell in notebook.cells:
        ours = cell.metadata["cpue"]
        if cell.cell_type == "code" or "remove-cell" in cell.metadata.get("tags", ()):
            continue
        lines.append(f"## {ours['key']}")
        if "rows" in ours:
            lines += [" | ".join(text for text, *_ in row["cells"]) for row in ours["rows"]]
        else:
            lines += printed(ours.get("alt") or cell.source).splitlines()
            lines += filter(None, [ours.get("spoken")])
    lines.append("## live values")
    for scope, values in notebook.metadata["cpue"]["values"].items():
        if scope != "main":
            # A name with a hyphen is that of one number in one sentence, and is nothing that a person types.
            named = {name: printed(text) for name, text in sorted(values.items()) if "-" not in name}
            lines += [f"{scope}.{name}: {re.sub(r'[0-9]+(?=]..)', '#', text)[:70]}" for name, text in named.items()]
    lines += ["## labels", *(f"{key}: {why}" for key, why in notebook.metadata["cpue"]["labels"].items())]
    lines += ["## results.json", *_flat(json.loads(files["results.json"])["analyses"])]
    for name in ("exports/README.txt", "exports/stock_synthesis.dat"):
        lines += [f"## {name}", *re.sub(r"\d+\.\d{5,}", _rounded, files[name].decode()).splitlines()]
    return [_OF_THIS_MACHINE.sub("…", line).rstrip() for line in lines]


def printed(markdown):
    """Return the text without the links that keep its numbers live, and without needless escapes."""
    return re.sub(r"\\([-+.)])", r"\1", re.sub(r"\[([^][]*)\]\(#value-[^()]*\)", r"\1", markdown))


def _rounded(number):
    return f"{float(number[0]):.4g}"


def _flat(value, path=""):
    """Return a line for each innermost object of results.json."""
    inner = value.items() if isinstance(value, dict) else enumerate(value) if isinstance(value, list) else ()
    if not any(isinstance(item, dict) for _, item in inner):
        short = json.loads(json.dumps(value), parse_float=lambda text: float(f"{round(float(text), 7):.4g}"))
        return [f"{path}: {json.dumps(short, ensure_ascii=False)}"]
    inner = value.items() if isinstance(value, dict) else enumerate(value)
    wanted = ((key, item) for key, item in inner if key not in ("checksums", "covariance"))
    return [line for key, item in wanted for line in _flat(item, f"{path}/{key}")]


if __name__ == "__main__":
    FOLDER.mkdir(exist_ok=True)
    for name in sys.argv[1:] or CASES:
        (FOLDER / f"{name}.txt").write_text("\n".join(lines_of(CASES[name]())) + "\n", "utf-8", newline="\n")
