"""An evaluation as a page, a workbook or a CSV file."""

from collections.abc import Iterable, Sequence
from pathlib import Path

from ...errors import InputError
from ...formats.common.files import PathLike, check_output, write_text
from ...formats.common.workbook import write_workbook
from ..csv_file import write_csv
from .evaluated import Evaluated
from .study_page import study_page
from .tables import long_table
from .workbook import pages


def check_evaluation_output(path: PathLike, inputs: Iterable[PathLike | None] = ()) -> None:
    check_output(path, inputs)
    if Path(path).suffix.lower() not in (".html", ".htm", ".xlsx", ".csv"):
        raise InputError(
            "an evaluation is kept as .html, .xlsx or .csv; end the name with one of these", path
        )


def write_evaluation(evaluated: Evaluated, path: PathLike, inputs: Sequence[PathLike]) -> None:
    check_evaluation_output(path, inputs)
    suffix = Path(path).suffix.lower()
    if suffix == ".csv":
        write_csv(long_table(evaluated), Path(path), inputs)
    elif suffix == ".xlsx":
        write_workbook(pages(evaluated), path, inputs)
    else:
        write_text(path, study_page(evaluated), inputs)
