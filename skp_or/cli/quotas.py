"""`--at-most` and `--at-least`: so many candidates for each value of a column."""

from collections.abc import Sequence
from unicodedata import normalize

import numpy as np

from skp_or.errors import InputError
from skp_or.io.tables.sites import SiteColumns
from skp_or.limits import Limit


def quotas(
    columns: SiteColumns, n: int, at_least: Sequence[str], at_most: Sequence[str]
) -> list[Limit]:
    """The limits that the options ask for, one for each group.

    What is said of one value goes before what is said of all.
    """
    members: dict[str, dict[str, list[int]]] = {}  # By column and value.
    sides: dict[tuple[str, str], dict[str, int]] = {}
    for side, texts in (("at_least", at_least), ("at_most", at_most)):
        option, said = "--" + side.replace("_", "-"), set()
        parsed = [_parse(text, option, columns) for text in texts]
        for name, value, count in sorted(parsed, key=lambda one: one[1] is not None):
            name = next((known for known in members if known.casefold() == name.casefold()), name)
            if (name, value) in said:
                raise InputError(f"{option} is given twice for {name} {value or ''}".strip())
            said.add((name, value))
            if name not in members:
                members[name] = columns.groups(name, option)
            if value is not None and value not in members[name]:
                some = ", ".join(map(repr, list(members[name])[:5]))
                raise InputError(f"no candidate has the {name} {value!r}; its values begin {some}")
            for own in members[name] if value is None else [value]:
                sides.setdefault((name, own), {})[side] = count
    return [
        Limit(np.bincount(members[name][value], minlength=n), name=f"{name} {value}", **counts)
        for (name, value), counts in sides.items()
    ]


def _parse(text: str, option: str, columns: SiteColumns) -> tuple[str, str | None, int]:
    """Read COLUMN=N or COLUMN:VALUE=N. A column's own name may hold a colon."""
    subject, _, count = normalize("NFC", text).rpartition("=")
    if not (subject.strip() and count.strip().isdecimal()):
        raise InputError(
            f"cannot read {option} {text!r}; write a column and a whole number, "
            "such as region=2, or for one value region:North=2"
        )
    cuts = [k for k, char in enumerate(subject) if char == ":"]
    if columns.has(subject) or not cuts:
        return subject.strip(), None, int(count)
    cut = next((k for k in reversed(cuts) if columns.has(subject[:k])), cuts[0])
    return subject[:cut].strip(), subject[cut + 1 :].strip(), int(count)
