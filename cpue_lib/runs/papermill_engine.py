"""Let plain papermill write the finished paper, and not a template with the paper among its outputs.

papermill loads this module through an entry point. A notebook cannot ask for an engine, so this one becomes the
default. It runs every notebook as papermill's own engine does, and changes only one in which cpue composed a paper.
`--engine nbclient` does without it.
"""

from pathlib import Path
from typing import Any

from papermill.engines import NBClientEngine, papermill_engines
from papermill.log import logger

from cpue_lib.errors import CpueError
from cpue_lib.notebook import mime


class PaperEngine(NBClientEngine):
    @classmethod
    def execute_notebook(cls, nb: Any, *arguments: Any, **options: Any) -> Any:
        if "cpue" in nb.metadata:
            from cpue_lib.notebook.mistyped import retype_prose

            retype_prose(nb, logger.warning)
        notebook = super().execute_notebook(nb, *arguments, **options)
        shown = [output for cell in notebook.cells for output in cell.get("outputs", [])]
        if "paper" not in map(mime.kind_of, shown) or any(output.output_type == "error" for output in shown):
            return notebook
        from cpue_lib.notebook.typeset import typeset

        try:
            paper = typeset(notebook, Path(), logger.warning)
        except CpueError as error:
            logger.warning(f"The paper could not be set as cells: {error}")
            return notebook
        paper.metadata["papermill"] = notebook.metadata["papermill"]
        return paper


# The entry point names this module and not its class, which does not exist yet if the module is imported first.
execute_notebook, nb_kernel_name, nb_language = (
    PaperEngine.execute_notebook, PaperEngine.nb_kernel_name, PaperEngine.nb_language,
)  # fmt: skip
if papermill_engines.get_engine() is NBClientEngine:
    papermill_engines.register(None, PaperEngine)
