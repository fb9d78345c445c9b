"""What is refused at once: an argument out of range, or input past a size in docs/tables.md."""

import math
from numbers import Integral, Real

from edsched.core.errors import InputError, SolverError

FILE_BYTES = 500_000_000  # for a workbook, once unpacked
TABLE_ROWS = 200_000
HISTORY_ROWS = 10_000_000
MODEL_SIZE = 3_000_000  # variables and constraints: about 2 GB in Pyomo


def require_file_size(label: str, size: int, or_more: bool = False) -> None:
    if size > FILE_BYTES:
        holds = "holds over" if or_more else "holds"
        raise InputError(
            f"{label}: it {holds} {size / 1e6:,.0f} MB, and the limit is "
            f"{FILE_BYTES / 1e6:,.0f} MB. Export only the columns and dates that are needed."
        )


def too_many_rows(label: str, most: int) -> InputError:
    return InputError(f"{label}: there are more than {most:,} rows, which is the limit.")


def require_rows(label: str, count: int) -> None:
    """Refuse, before any is read, more rows than even a history may have."""
    if count > HISTORY_ROWS:
        raise too_many_rows(label, HISTORY_ROWS)


def require_instance_size(what: str, count: int, most: int, remedy: str) -> None:
    """Refuse an instance that no method could cope with."""
    if count > most:
        raise InputError(f"There are {count:,} {what}. No method takes over {most:,}. {remedy}")


def require_model_size(method: str, size: int) -> None:
    """Refuse a model, before it is built, if it would not fit in memory."""
    if size > MODEL_SIZE:
        raise SolverError(
            f"The {method} model would have about {size:,} variables and constraints, and the "
            f"limit is {MODEL_SIZE:,}. The method auto can solve this instance."
        )


def require_whole(what: str, value: object, least: int, most: int) -> int:
    """Return an argument that is a whole number in range, or refuse it."""
    if not isinstance(value, Integral) or not least <= int(value) <= most:
        raise InputError(f"{what}: {value!r} is not a whole number from {least:,} to {most:,}.")
    return int(value)


def require_seconds(what: str, value: object) -> float:
    if not isinstance(value, Real) or not 0 < float(value) < math.inf:
        raise InputError(f"{what}: {value!r} is not a number of seconds above 0.")
    return float(value)
