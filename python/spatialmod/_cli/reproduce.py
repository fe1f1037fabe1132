# SPDX-License-Identifier: GPL-3.0-or-later
"""spatialmod reproduce"""
import functools
import sys
from pathlib import Path
from typing import Any, Dict, List, Optional, Tuple

import click

from .._files.output import Save, check_writable, print_csv, saving, write_csv
from .common import json_option, print_json, progress_bar


@click.command()
@click.argument("names", metavar="[FIGURE]...", nargs=-1)
@click.option("--out", type=click.Path(file_okay=False, path_type=Path), required=True,
              metavar="DIR", help="The folder for the plots, the CSV files and report.md.")
@click.option("--quick", is_flag=True, help="Simulate a 25th as much.")
@click.option("--format", "ending", type=click.Choice(["png", "svg", "pdf"]), default="png",
              help="Of the plots.")
@click.option("--jobs", type=int, help="Threads.  [default: all cores]")
@json_option
def reproduce(names: Tuple[str, ...], out: Path, quick: bool, ending: str, jobs: Optional[int],
              as_json: bool) -> None:
    """Reproduce the four papers' figures and tables, and compare them with what they state.

    A FIGURE is a name such as chang-fig4 or yang-table1, or an author: chang, yilmaz, yang or
    cavarec. The figure "families" compares all schemes at equal rates. The default is all.
    """
    from .._reproduce.report import Report, choose  # slow to import

    chosen, report = choose(names), Report(quick)
    out.mkdir(parents=True, exist_ok=True)
    check_writable(out / "report.md")
    with saving() as save:
        with progress_bar() as bar:
            for exhibit in chosen:
                rows = exhibit.rows(quick, jobs)
                _save_rows(save, out / f"{exhibit.name}.csv", rows, as_json)
                plot = f"{exhibit.name}.{ending}"
                drawn = exhibit.has_plot and save(out / plot, functools.partial(exhibit.draw, rows))
                report.add(exhibit, rows, plot if drawn else None)
                bar.update(0.999 / len(chosen))
        text, findings = report.markdown(), report.findings
        saved = save(out / "report.md", lambda path: path.write_text(text, encoding="utf-8"))
        if as_json:
            print_json(findings)
        elif not saved:
            click.echo(text)
        elif not findings:
            click.echo(f"The results are in {out / 'report.md'}.")
        else:
            click.echo(f"{sum(each['agrees'] for each in findings)} of the papers' {len(findings)} "
                       f"statements hold. {out / 'report.md'} has each, and the reasons for the "
                       "rest.")


def _save_rows(save: Save, path: Path, rows: List[Dict[str, Any]], as_json: bool) -> None:
    """Print them if they cannot be saved, but never into a JSON document."""
    records = [{**row, "format_version": 1} for row in rows]
    if not save(path, functools.partial(write_csv, records)):
        click.echo(f"# {path.name}", err=as_json)
        print_csv(records, sys.stderr if as_json else sys.stdout)
