"""What is asked of a reader, and what it gives."""

from collections.abc import Hashable, Sequence
from typing import Any, NamedTuple

from skp_or.compiled.arrays import Floats
from skp_or.errors import InputError
from skp_or.io.sheets.form import Format
from skp_or.io.tables.amounts import read_amounts
from skp_or.io.tables.sites import SiteTable


class Request(NamedTuple):
    """The arguments of `read`. With `further_columns`, `sites` need not hold coordinates."""

    function: str
    radius: float | str | None = None
    sites: Any = None
    weights: Any = None
    rivals: Any = None
    decay: float | str | None = None
    size_column: str | None = None
    existing: Any = None
    network: Any = None
    length_column: str | None = None
    junctions: Any = None
    direction: str | None = None
    max_snap: float | str | None = None
    directed: bool = False
    probability: float | str | None = None
    samples: int | None = None
    seed: int = 0
    further_columns: bool = False

    @property
    def by_distance(self) -> bool:
        return self.function == "median" or self.radius is not None or self.decay is not None


class Instance(NamedTuple):
    """A function that was read, with its table of candidates and what else the file says."""

    f: Any
    sites: SiteTable | None = None
    budget: float | None = None
    costs: Floats | None = None
    charges: Floats | None = None
    customers: SiteTable | None = None
    demands: Floats | None = None
    capacities: Floats | None = None
    existing: SiteTable | None = None  # Its rows are the last candidates.


def weights_of(
    own: Floats | None,
    source: Any,
    customers: Sequence[Hashable],
    form: Format,
    unlisted: dict[Hashable, float] | None = None,
) -> Floats | None:
    """The customers' weights: their own, or those of a further file."""
    if source is None:
        return own
    if own is not None:
        raise InputError("the customers already have weights; leave out --weights")
    return read_amounts(source, customers, "weight", None, form.for_another_file(), unlisted)
