"""Reads a file of numbers whose rows and columns have names."""

import re
from pathlib import Path

from riskwell_shared.errors import refuse
from riskwell_shared.fields import with_unit
from riskwell_shared.tables.numbers import NumberFormat
from riskwell_shared.tables.records import refuse_repeats
from riskwell_shared.tables.table import column_key, read_table, split_unit
from riskwell_shared.tables.unpack import read_file


def read_matrix(path: Path, label: str) -> tuple[dict[str, dict[str, str]], list[str]]:
    """The numbers, as text with any unit, by row and column; and warnings. The column `label` names the rows."""
    data = re.sub(
        rb'\A(\xef\xbb\xbf)?("")?(?=[,;\t])', label.encode(), read_file(path)
    )  # pandas leaves the corner empty
    table = read_table(str(path), data, (label,))
    names = next((at for at, heading in enumerate(table.header) if column_key(heading) == label), 0)
    columns = {at: split_unit(heading) for at, heading in enumerate(table.header) if at != names}
    if not table.rows or not columns or len({name for name, _ in columns.values()}) < len(columns):
        refuse([table.problem(f'a column "{label}" is needed, further columns with different names, and some rows.')])
    refuse_repeats(table, [name or at for at, name in enumerate(table.column(names))], label)
    numbers = NumberFormat.of((row[at] for row in table.rows for at in columns), table.separator)
    matrix: dict[str, dict[str, str]] = {}
    problems = [
        table.problem("a name is needed here.", index, label) for index, row in enumerate(table.rows) if not row[names]
    ]
    for index, row in enumerate(table.rows):
        cells = matrix.setdefault(row[names], {})
        for at, (name, unit) in ((at, column) for at, column in columns.items() if row[at]):
            try:
                cells[name] = numbers.plain(row[at] + unit if row[at][-1].isdigit() else row[at])
                with_unit(cells[name])
            except ValueError as error:
                problems.append(table.problem(str(error), index, name))
    refuse(problems)
    return matrix, table.warnings
