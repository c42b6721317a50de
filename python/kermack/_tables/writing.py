"""Writing CSV that a spreadsheet shows as it was meant."""

import csv
import io
import re
from collections.abc import Iterable, Sequence

_PLAIN_NUMBER = re.compile(r"-?(0|[1-9]\d*)(\.\d+)?(e[-+]\d+)?")
# A spreadsheet would run these as formulas, turn them into dates, or drop their zeros.
_NOT_LEFT_ALONE = re.compile(r"\s*[-=+@＝＋－＠]|['\t\r]|\d+([-/:]\d+)+$|0\d+$|\d+[eE]\d+$")


def as_csv(header: Sequence[str], rows: Iterable[Iterable[object]]) -> bytes:
    """CSV in UTF-8. Floats get every digit that is needed to read them back exactly.

    A string is a label: where a spreadsheet would not keep it as text, it gets a leading
    apostrophe, which the readers here take off again. Give dates as `datetime` or NumPy dates.
    """
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(map(_as_text, header))
    writer.writerows([_as_text(c) if isinstance(c, str) else c for c in row] for row in rows)
    return text.getvalue().encode()


def _as_text(label: str) -> str:
    label = label.replace("\r", "\n")  # a lone return is not quoted, and would start a row
    at_risk = _NOT_LEFT_ALONE.match(label) and not _PLAIN_NUMBER.fullmatch(label)
    return f"'{label}" if at_risk else label
