"""What every kind of paper does to hand its content to the notebook."""

import os
from collections.abc import Collection, Mapping, Sequence
from typing import Any

from IPython import get_ipython

from cpue_lib.data.author_text import SECTIONS
from cpue_lib.notebook import outputs
from cpue_lib.notebook.mime import TYPESET_BY_CALLER
from cpue_lib.notebook.pen import Pen
from cpue_lib.notebook.preview import preview
from cpue_lib.paper.blocks import Figure, Table
from cpue_lib.paper.cover import Cover
from cpue_lib.results.results import versions
from cpue_lib.wording.marked import Equation
from cpue_lib.wording.text import escape, listing


class Composer(Pen):
    def software(self) -> str:
        """The versions that made this paper."""
        return escape(listing(f"{name} {number}" for name, number in versions().items()))

    def _compose(
        self, content: dict[str, Any], added: Collection[str], cover: Cover, summary: Sequence[Figure | Table | None],
        texts: Mapping[str, str],
    ) -> None:  # fmt: skip
        """Complete the content and give it out. The exhibits in `added` are a reviewer's, and show in their cells."""
        content["passages"] = {
            name: [self._numbered(block) if isinstance(block, Equation) else block for block in blocks]
            for name, blocks in content["passages"].items()
        }
        content["passages"]["cover"] = [outputs.cover_data(cover)]
        in_summary = {f"{type(exhibit).__name__.lower()}-{exhibit.name}": exhibit for exhibit in summary if exhibit}
        for anchor in in_summary:
            name = "summary_points" if anchor.endswith("points") else "summary_figure"
            content["passages"].setdefault(name, []).append({"kind": "exhibit", "anchor": anchor})
        content["passages"].setdefault("summary_figure", [])
        content["exhibits"] += [outputs.exhibit_data(exhibit, anchor, "") for anchor, exhibit in in_summary.items()]
        for section in SECTIONS:
            text = texts.get(section)
            content["passages"][f"text_{section}"] = [{"kind": "author", "text": text}] if text else []
        for anchor in (anchor for anchor in self._exhibits if anchor not in added):
            content["exhibits"].append(
                outputs.exhibit_data(self._exhibits[anchor], anchor, self._numbering.label(anchor))
            )
            self._shown.add(anchor)
        self._emit(content)

    def _emit(self, content: dict[str, Any]) -> None:
        content["values"][""]["software"] = self.software()
        self._show(outputs.paper(content))

    def _after_composing(self, kind: str, content: dict[str, Any]) -> None:
        # No later call gathers the exhibits that a reviewer adds, so each shows under its own cell.
        shell: Any = get_ipython()
        if shell:
            shell.events.register("post_execute", self._show_added)
            if TYPESET_BY_CALLER not in os.environ:
                self._show(*preview(content, kind))

    def _show_added(self) -> None:
        self._show_exhibits([anchor for anchor in self._exhibits if anchor not in self._shown])
