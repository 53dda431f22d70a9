"""The results file, in JSON Lines with one run on each line, and medians that count every run."""

import json
import math
import os
import re
from collections.abc import Iterable
from statistics import median

from contraction.errors import InputError
from contraction.support import StrPath
from tropical_asym.experiments.runs import (
    ANYTIME,
    COUNTED,
    FINISHED,
    METRICS,
    OUTCOMES,
    SO_FAR,
    Row,
)

FORMAT = "tropical-asym-experiment"
VERSIONS = (1, 2, 3)
_HEAD = json.dumps({"format": FORMAT}).encode().removesuffix(b"}")
"""The bytes that every line begins with."""


def key_of(row: Row, *ignored: str) -> tuple[tuple[str, object], ...]:
    """Identify a run by the columns that say what ran, less any that are `ignored`."""
    skipped = {*OUTCOMES, *SO_FAR, *ANYTIME, "format", "version", *ignored}
    return tuple(sorted((name, value) for name, value in row.items() if name not in skipped))


def resume(path: StrPath) -> list[Row]:
    """Read the rows so far, and leave the file ready to be appended to."""
    if os.path.exists(path) and not os.path.isfile(path):
        raise InputError(f"{path}: cannot be opened: results need a regular file, to resume from")
    try:
        with open(path, "a+b", buffering=0) as file:
            file.seek(0)
            data = file.read()
            *lines, unended = re.split(rb"\r\n?|\n", data)
            # A crash can cut the last line short.
            is_one_row = _HEAD.startswith(unended[: len(_HEAD)]) and unended.count(_HEAD) <= 1
            is_torn = is_one_row and _row(unended) is None
            rows = _checked_rows(path, lines if is_torn else [*lines, unended])
            if is_torn:
                file.truncate(len(data) - len(unended))
            else:
                file.write(b"\n")
    except OSError as error:
        raise InputError(f"{path}: cannot be opened: {error.strerror or error}") from None
    return rows


def _checked_rows(path: StrPath, lines: list[bytes]) -> list[Row]:
    rows = []
    for number, line in enumerate(lines, 1):
        if not line.strip():
            continue
        row = _row(line)
        if row is None:
            raise InputError(f"{path}: line {number}: this is not a row of an experiment")
        if row.get("version") not in VERSIONS:
            raise InputError(f"{path}: line {number}: this release reads versions 1 to 3")
        rows.append(row)
    return rows


def _row(line: bytes) -> Row | None:
    try:
        row = json.loads(line)
    except (ValueError, RecursionError):
        return None
    if not isinstance(row, dict) or row.get("format") != FORMAT:
        return None
    has_outcomes = all(name in row for name in OUTCOMES)
    is_flat = not any(isinstance(row[name], list | dict) for name in row.keys() - {"trace"})
    return row if has_outcomes and is_flat else None


def append(path: StrPath, row: Row) -> Row:
    """Add a row to the file, in the lowest version that can hold it, and return it so."""
    version = 2 if row["status"] == COUNTED or not SO_FAR.keys().isdisjoint(row) else 1
    has_no_proof = row["status"] != "optimal" and row["cost"] is not None
    if has_no_proof or row["status"] == "unknown" or row.keys() & {"rounds", *ANYTIME}:
        version = 3
    row = {"format": FORMAT, "version": version, **row}
    try:
        # Only a buffered file writes everything or fails. `resume` drops a row that is cut short.
        with open(path, "ab") as file:
            file.write(json.dumps(row, allow_nan=False).encode() + b"\n")
            file.flush()
            os.fsync(file.fileno())
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror or error}") from None
    return row


def summarise(rows: Iterable[Row]) -> list[Row]:
    """One row for each point and series, with the medians of its cost and metrics over the seeds.

    A run that did not finish counts as worse than any that did. So a metric's median is inf if half
    of the runs or more did not finish. For the cost, such a run counts with the best that it found,
    and one that found no assignment as the worst.

    Args:
        rows: What `experiment` returned, or the lines of its file as dicts.

    Returns:
        A dict for each group of runs that differ only in their seed. It has what they share, the
        counts `runs` and `finished`, and each median, which is None if the method lacks the figure.

    Examples:
        >>> import pathlib, tempfile
        >>> from tropical_asym import experiment
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     file = pathlib.Path(folder, "runs.jsonl")
        ...     rows = experiment(file, settings={"agents": 4}, kp=[2, 3], seeds=3, jobs=1)
        >>> [(row["kp"], row["finished"], row["messages"]) for row in summarise(rows)]
        [(2, 3, 6), (3, 3, 6)]
    """
    groups: dict[object, list[Row]] = {}
    for row in rows:
        groups.setdefault(key_of(row, "seed"), []).append(row)
    return [_medians(group) for group in groups.values()]


def _medians(group: list[Row]) -> Row:
    finished = [row for row in group if row["status"] in FINISHED]
    unfinished = len(group) - len(finished)
    shared = dict(key_of(group[0], "seed"))
    # A key is sorted by name, but the columns keep the order that they have in the rows.
    summary = {name: value for name, value in group[0].items() if name in shared}
    summary |= {"runs": len(group), "finished": len(finished)}
    for metric in METRICS:
        values = [row[metric] for row in finished] + [math.inf] * unfinished
        summary[metric] = None if None in values else median(values)
    worst = -math.inf if any(row.get("objective") == "max" for row in group) else math.inf
    costs = [worst if row["cost"] is None else row["cost"] for row in group]
    return summary | {"cost": None if group[0]["status"] == COUNTED else median(costs)}
