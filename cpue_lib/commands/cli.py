"""The `cpue` command. Heavy imports wait inside each command, so that help and settings errors come back at once."""

import sys
from contextlib import closing
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from cpue_lib.commands import terminal
from cpue_lib.errors import SettingsError, about
from cpue_lib.startup import prepare_process
from cpue_lib.version import __version__
from cpue_lib.wording.text import count

if TYPE_CHECKING:
    from cpue_lib.settings.schema import Settings

app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False, rich_markup_mode=None)

File = Annotated[Path, typer.Argument(metavar="FILE", help="The parameter file.")]
Out = Annotated[Path | None, typer.Option(metavar="DIR", help="Where to write; reports/<FILE's name> by default.")]
Overrides = Annotated[
    list[str] | None,
    typer.Option(
        "-p", metavar="KEY VALUE", help="Replace a setting. KEY may be dotted, and VALUE is YAML. Repeatable."
    ),
]
Force = Annotated[
    bool, typer.Option("--force", help="Start afresh from the template. An edited notebook is kept under another name.")
]
_JOIN = "\0"


def _show_version(asked: bool) -> None:
    if asked:
        print(f"cpue {__version__}")
        raise typer.Exit


@app.callback()
def _about(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Show the version and exit.")
    ] = False,
) -> None:
    """Standardized abundance indices, from one parameter file to a finished working paper."""


def _keys(overrides: list[str] | None) -> list[str]:
    return [pair.partition(_JOIN)[0] for pair in overrides or ()]


def _values(overrides: list[str] | None) -> dict[str, Any]:
    from cpue_lib.settings.yaml_file import parse_override

    values = {}
    for key, joined, text in (pair.partition(_JOIN) for pair in overrides or ()):
        if not joined:
            raise SettingsError(f"-p takes a key and a value, as in -p alpha 0.1, but was given only '{key}'.")
        with about(key):
            values[key] = parse_override(text)
    return values


def _settings(file: Path, overrides: list[str] | None) -> "Settings":
    from cpue_lib.settings.load import read_settings

    return read_settings(file, _values(overrides))


@app.command()
def run(file: File, out: Out = None, overrides: Overrides = None, force: Force = False) -> None:
    """Make the working paper: notebook, HTML, PDF, Word, results, tables and figures."""
    with terminal.reporting_errors(file, _keys(overrides)):
        settings = _settings(file, overrides)
        with terminal.progress() as progress:
            progress("Starting", 0)
            from cpue_lib.runs.kernel import Kernels

            with closing(Kernels().start()) as kernels:
                from cpue_lib.runs.run import run_in

                report = run_in(kernels, settings, out or Path("reports", file.stem), force, progress, file)
    terminal.warn_of(report.results, report.warnings)
    if report.kept:
        terminal.say(report.kept)
    print(f"Wrote {report.folder / 'paper.pdf'} and its companions.")
    terminal.stop_if_unfitted(report.results, file)


@app.command()
def fit(file: File, out: Out = None, overrides: Overrides = None) -> None:
    """Fit the model and write results.json and index.csv, with no paper."""
    folder = out or Path("reports", file.stem)
    with terminal.reporting_errors(file, _keys(overrides)):
        settings = _settings(file, overrides)
        with terminal.progress() as progress:
            progress("Reading the data", 0)
            from cpue_lib.runs.fit_only import fit_only

            report = fit_only(settings, folder, progress)
    terminal.warn_of(report.results, report.warnings)
    print(f"Wrote {folder / 'results.json'} and index.csv.")
    terminal.stop_if_unfitted(report.results, file)


@app.command()
def advise(file: File, overrides: Overrides = None) -> None:
    """Apply the remedies that the data support: write FILE.advised.yaml, and a page that shows what they change."""
    with terminal.reporting_errors(file, _keys(overrides)):
        settings = _settings(file, overrides)
        with terminal.progress() as progress:
            progress("Reading the data", 0)
            from cpue_lib.runs.advise_only import write_advice

            advice, (advised, shown), warnings = write_advice(file, settings, _values(overrides), progress)
    terminal.warn_of({}, warnings)
    for change in advice.changes:
        terminal.say(f"Changed {', '.join(change.settings)}. {change.reason} {change.effect}")
    for question in advice.questions:
        terminal.say(f"For you to decide: {question.finding} {question.advice}")
    print(f"Wrote {advised}, with {count(len(advice.changes), 'change')}. Read {shown} before you use it.")


@app.command()
def check(file: File, overrides: Overrides = None) -> None:
    """Validate the settings and data, and describe what would be fitted."""
    with terminal.reporting_errors(file, _keys(overrides)):
        settings = _settings(file, overrides)
        from cpue_lib.commands.check import preview

        print(preview(settings))


@app.command()
def new(
    data: Annotated[Path, typer.Argument(metavar="DATA", help="A table with a row a set.")],
    overrides: Annotated[
        list[str] | None, typer.Option("-p", metavar="KEY VALUE", help="How to read the table, as in -p sheet Sets.")
    ] = None,
    out: Annotated[
        Path | None, typer.Option("--out", "-o", metavar="FILE", help="Write this new file, in UTF-8, and not print.")
    ] = None,
) -> None:
    """Print a commented parameter file for a table, with its guesses marked."""
    with terminal.reporting_errors(None):
        from cpue_lib.commands.new import in_ascii, starter, write_starter

        if out:
            write_starter(data, _values(overrides), out)
            print(f"Wrote {out}. Check every line marked GUESS.")
        else:
            print(in_ascii(starter(data, _values(overrides))), end="")


@app.command()
def wording(folder: Annotated[Path, typer.Argument(metavar="FOLDER", help="Where to put the copy.")]) -> None:
    """Copy the files that hold the paper's sentences, for you to reword. No file is replaced."""
    with terminal.reporting_errors(None):
        from cpue_lib.wording.folder import copy_wording

        copied, kept = copy_wording(folder)
    left = f" Left {count(len(kept), 'file')} that it already had." if kept else ""
    print(
        f"Copied {count(len(copied), 'file')} to {folder}.{left} Name that folder under `wording` in a parameter file."
    )


@app.command()
def render(
    notebook: Annotated[Path, typer.Argument(metavar="NOTEBOOK", help="An executed notebook, perhaps edited.")],
    execute: Annotated[bool, typer.Option("--execute", help="Run the notebook again first.")] = False,
) -> None:
    """Make the documents and result files again from a notebook, beside it."""
    with terminal.reporting_errors(notebook), terminal.progress() as progress:
        progress("Starting", 0)
        from cpue_lib.runs.render import render

        report = render(notebook, execute=execute, progress=progress)
    terminal.warn_of(report.results, report.warnings)
    print(f"Wrote {notebook.with_suffix('.pdf')} and its companions.")


@app.command("open")
def open_paper(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="The parameter file, or a paper's notebook.")],
    out: Out = None,
    overrides: Overrides = None,
    port: Annotated[int | None, typer.Option(min=1, max=65535, metavar="N", help="The port to try first.")] = None,
    browser: Annotated[bool, typer.Option(help="Start the browser, or only print the address.")] = True,
) -> None:
    """Edit the paper in JupyterLab, beside a preview. It is run first if need be, and each save renders it."""
    with terminal.reporting_errors(file, _keys(overrides)):
        from cpue_lib.commands.lab.opening import worker_for

        worker = worker_for(file, out, _values(overrides))
    from cpue_lib.commands.lab.server import serve

    serve(worker, port, browser)


@app.command()
def merge(
    file: Annotated[Path, typer.Argument(metavar="FILE.docx", help="The paper's Word file, as a co-author left it.")],
    notebook: Annotated[
        Path | None, typer.Argument(metavar="[NOTEBOOK]", help="The paper.ipynb beside the file by default.")
    ] = None,
) -> None:
    """Take a co-author's changes and comments from Word into the notebook, and make the documents again."""
    with terminal.reporting_errors(file), terminal.progress() as progress:
        from cpue_lib.runs import word

        report, taken = word.merge(word.read(file), file.name, notebook or word.notebook_for(file), progress)
    for line in taken:
        terminal.say(line, sys.stdout)
    terminal.warn_of({}, report.warnings)
    terminal.say(report.kept, sys.stdout)


@app.command()
def sweep(
    file: File,
    out: Out = None,
    jobs: Annotated[
        int | None, typer.Option(min=1, metavar="N", help="Runs at a time; one for each core by default.")
    ] = None,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Run on this dask.distributed cluster.")
    ] = None,
    fit_only: Annotated[bool, typer.Option("--fit-only", help="Write each run's results, with no paper.")] = False,
    timeout: Annotated[float, typer.Option(min=1, metavar="SECONDS", help="The time limit of one run.")] = 3600,
    overrides: Overrides = None,
    force: Force = False,
) -> None:
    """Make a paper for each of `each_species`, `runs` and `grid`, and a report that compares them."""
    folder = out or Path("reports", file.stem)
    with terminal.reporting_errors(file, _keys(overrides)):
        from cpue_lib.settings.sweep import read_sweep

        plan = read_sweep(file, _values(overrides))
        from cpue_lib.runs.sweep.jobs import Options
        from cpue_lib.runs.sweep.sweep import run_sweep

        options = Options(not fit_only, force, timeout, str(file.resolve()))
        outcomes = run_sweep(plan, folder, options, jobs, scheduler, terminal.say)
    failed = sum(outcome.status == "failed" for outcome in outcomes)
    print(f"{len(outcomes) - failed} done, {failed} failed. See {folder / 'index.html'}.")
    if failed or any(outcome.message for outcome in outcomes):
        raise SystemExit(1)


def _paired(arguments: list[str]) -> list[str]:
    """Typer has no repeatable option of two values, so each `-p KEY VALUE` is joined into one."""
    paired, rest = [], list(arguments)
    while rest:
        paired.append(rest.pop(0))
        if paired[-1] == "-p" and len(rest) >= 2:
            paired.append(rest.pop(0) + _JOIN + rest.pop(0))
    return paired


def main(arguments: list[str] | None = None) -> None:
    prepare_process()
    for stream in (sys.stdout, sys.stderr):
        # A Windows pipe may lack a character of a level's name.
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    app(_paired(sys.argv[1:] if arguments is None else arguments), prog_name="cpue")
