"""Columns of a sheet that look like its design, but that isoflow does not know."""

import re
from collections.abc import Collection, Iterator
from difflib import get_close_matches

from isoflow.tabular.typed_table import TypedTable

# What other tools and labs call our columns, as they begin a word of a heading.
MEANINGS = {
    "fraction": "frac|slice|band",
    "batch": "batch|plate|block|plex",
    "subject": "subj|patient|donor|individual|animal|mouse|participant|pair",
    "role": "role|blank|qc|sample_?type|run_?type",
    "replicate": "rep$|repl|tech_?rep|injection$",
    "sample": "bio_?rep|biological",
    "condition": "cond|group|treat|genotype|phenotype|strain|disease|time|dose|factor|experiment"
    "|class|cohort|tissue|sex|gender|age$",
}


def unused_column_warnings(table: TypedTable, known: Collection[str]) -> Iterator[str]:
    """Warn of each unknown column that is named like a design's, or groups the runs anew."""
    groupings = {_grouping(table, column) for column in known}
    for column in (name for name in table.columns if name and name not in known):
        grouping = _grouping(table, column)
        if not any(grouping):  # the same in every row
            continue
        words = [name for name, starts in MEANINGS.items() if re.search(f"(^|_)({starts})", column)]
        words += get_close_matches(column, MEANINGS, cutoff=0.8)
        is_full = all(row.cells.get(column) for row in table.rows)
        is_factor = is_full and 2 * len(set(grouping)) <= len(grouping)
        if words:
            remedy = "join it to that column" if words[0] in table.columns else "name it so"
            yield (
                f"The column '{column}' is not used. If it gives the '{words[0]}', {remedy}. "
                "To adjust the tests for it, list it in --covariates."
            )
        elif is_factor and grouping not in groupings:
            yield (
                f"The column '{column}' sorts the runs into groups, but is not used. "
                "If it belongs to the design, name it 'condition', 'batch' or 'subject', "
                "or list it in --covariates."
            )


def _grouping(table: TypedTable, column: str) -> tuple[int, ...]:
    numbers: dict[str, int] = {}
    return tuple(numbers.setdefault(row.cells.get(column, ""), len(numbers)) for row in table.rows)
