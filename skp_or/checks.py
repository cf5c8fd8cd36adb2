"""Checks of user input that several classes share."""

import logging
import math
import operator
from collections.abc import Hashable, Iterable, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from skp_or.compiled.arrays import Floats, Ints
from skp_or.errors import InputError
from skp_or.naming import WithIndex, with_index

# Sums and ratios of numbers up to this size cannot overflow.
LARGEST = 1e150
MOST_CELLS = 500_000_000
_NOISE = 1e-6  # Rounding is at most this, and at most this share of a typical number,
_SAMPLED = 10_000  # as found from so many.
_log = logging.getLogger("skp_or")


def as_floats(data: Any, what: str) -> Floats:
    """`data` as a float array, which may share its memory."""
    try:
        array = np.asarray(data)
        if array.size > MOST_CELLS:
            raise MemoryError
        if array.dtype.kind in "cmM" or np.ma.is_masked(data):
            raise TypeError("complex, time and masked values are not accepted")
        return array.astype(np.float64, copy=False)
    except MemoryError:
        raise InputError(
            f"{what} is too large: a dense array may have {MOST_CELLS:,} numbers; use scipy.sparse"
        ) from None
    except (TypeError, ValueError) as error:
        raise InputError(f"{what} must be a regular array of numbers: {error}") from None


def first_outside(numbers: Floats, most: float = LARGEST) -> int | None:
    """The flat position of the first number that is not from 0 to `most`, if there is one."""
    if numbers.size == 0 or (numbers.min() >= 0 and numbers.max() <= most):
        return None
    return int(np.argmin((numbers >= 0) & (numbers <= most)))


def clear_noise(numbers: Floats, most: float = LARGEST) -> None:
    """Move to 0, or to `most`, the numbers that only rounding has put beyond them. In place.

    1 minus a cosine can give -2e-16, or -1e-7 in single precision.
    """
    if numbers.size == 0 or (numbers.min() >= 0 and numbers.max() <= most):
        return
    sample = numbers.flat[:: numbers.size // _SAMPLED + 1]
    sample = sample[(sample > 0) & (sample < np.inf)]
    noise = _NOISE * min(float(np.median(sample)), 1.0) if len(sample) else 0.0
    numbers[(numbers < 0) & (numbers >= -noise)] = 0.0
    numbers[(numbers > most) & (numbers <= most + _NOISE)] = most


def complaint(number: float, most: float = LARGEST) -> str:
    """Why `number` was refused."""
    if not math.isfinite(number):
        return f"is {number}, but must be a finite number"
    if number < 0:
        return f"is {number:g}, but must not be negative"
    return f"is {number:.12g}, but must be at most {most:g}"


def amounts(
    data: Any, labels: Sequence[Hashable], what: str, per: str, signed: bool = False
) -> Floats:
    """A private copy of a number per label, non-negative unless `signed`; all 1 for None.

    A dict or a pandas series is matched by label.
    """
    size = len(labels)
    if data is None:
        return np.ones(size)
    if _is_keyed(data):
        data = _by_label(data, labels, what)
    numbers = np.array(as_floats(data, what))
    if numbers.shape != (size,):
        raise InputError(f"{what} needs one number per {per} ({size}), not shape {numbers.shape}")
    sizes = np.abs(numbers) if signed else numbers
    clear_noise(sizes)
    if (bad := first_outside(sizes)) is not None:
        raise InputError(f"{what}[{bad}] {complaint(sizes[bad])}")
    return numbers


def charges(data: Any, labels: Sequence[Hashable]) -> Floats:
    """A charge for each label, of any sign. One number stands for all, and None for 0."""
    if data is None:
        return np.zeros(len(labels))
    if np.isscalar(data):
        data = [data] * len(labels)
    return amounts(data, labels, "charges", "candidate", signed=True)


def capacities(data: Any, labels: Sequence[Hashable]) -> Floats:
    """A capacity for each label, which may be infinite. One number stands for all."""
    if data is None:
        raise InputError("capacities must be a number for each candidate, or one for all")
    data = [data] * len(labels) if np.isscalar(data) else data
    given = as_floats(
        _by_label(data, labels, "capacities") if _is_keyed(data) else data, "capacities"
    )
    finite = amounts(np.where(given == np.inf, 0.0, given), labels, "capacities", "candidate")
    return np.where(given == np.inf, np.inf, finite)


def units(data: Any, labels: Sequence[Hashable]) -> Floats:
    """A whole number of units for each label. One number stands for all."""
    numbers = amounts(
        [data] * len(labels) if np.isscalar(data) else data, labels, "units", "candidate"
    )
    for j in np.flatnonzero(numbers % 1)[:1]:
        raise InputError(f"units[{j}] is {numbers[j]:.12g}, but must be a whole number")
    numbers.flags.writeable = False
    return numbers


def groups(data: Any, customers: Sequence[Hashable]) -> dict[Hashable, Ints]:
    """The customers of each group, from a group for each customer. None and NaN are no group."""
    if isinstance(data, str) or not isinstance(data, Iterable):
        raise InputError(f"groups must hold a group for each customer, and is {data!r}")
    given = _by_label(data, customers, "groups") if _is_keyed(data) else data
    given = given.tolist() if hasattr(given, "tolist") else list(given)
    if len(given) != len(customers):
        raise InputError(f"groups needs one for each customer ({len(customers)}), not {len(given)}")
    members: dict[Hashable, list[int]] = {}
    for i, group in enumerate(given):
        if not isinstance(group, Hashable):
            raise InputError(f"groups[{i}] is {group!r}, which cannot name a group")
        if group is not None and str(group) not in ("nan", "<NA>", "NaT"):
            members.setdefault(group, []).append(i)
    return {group: np.array(own) for group, own in members.items()}


class LimitWeights:
    """Reads the weights of one limit after another, as candidates and their nonzero weights."""

    def __init__(self, labels: Sequence[Hashable]) -> None:
        self._labels = labels

    @cached_property
    def _index(self) -> dict[Hashable, int]:
        by_text: dict[Hashable, int] = {str(label): j for j, label in enumerate(self._labels)}
        return by_text | {label: j for j, label in enumerate(self._labels)}

    def __call__(self, data: Any, limit: str) -> tuple[Ints, Floats]:
        what = f"{limit}: weights"
        if data is None:
            raise InputError(f"{what} must be a number per candidate, or a dict by label")
        if hasattr(data, "toarray"):  # A row of a sparse matrix.
            data = data.toarray().ravel()
        whole_series = hasattr(data, "iloc") and len(data) == len(self._labels)
        if _is_keyed(data) and not whole_series:
            data = self._filled(data, what)
        weights = amounts(data, self._labels, what, "candidate", signed=True)
        sites = weights.nonzero()[0]
        return sites, weights[sites]

    def _filled(self, data: Any, what: str) -> Floats:
        sites = [self._index.get(key, self._index.get(str(key), -1)) for key in data.keys()]  # noqa: SIM118
        if -1 in sites:
            key = list(data.keys())[sites.index(-1)]
            raise InputError(f"{what} holds {key!r}, which is no candidate's label")
        if len(set(sites)) < len(sites):
            raise InputError(f"{what} has the same label twice")
        weights, given = np.zeros(len(self._labels)), as_floats([v for _, v in data.items()], what)
        if given.ndim != 1:
            raise InputError(f"{what} needs one number for each label")
        weights[sites] = given
        return weights


def _is_keyed(data: Any) -> bool:
    return hasattr(data, "keys") and getattr(data, "ndim", 1) == 1


def _by_label(data: Any, labels: Sequence[Hashable], what: str) -> Any:
    given, index = dict(data.items()), getattr(labels, "frame_index", None)
    if (is_series := hasattr(data, "iloc")) and data.index.tolist() == index:
        return data.tolist()
    if len(given) < len(data):
        raise InputError(f"{what} has the same label twice")
    by_text = {str(key): value for key, value in given.items()}
    missing = [label for label in labels if label not in given and str(label) not in by_text]
    if is_series and missing and index and all(key in given for key in index):
        return [given[key] for key in index]
    if not missing:
        if len(given) > len(labels) and what in ("weights", "values"):
            _log.warning(
                "skp-or: %s has %d labels without a row in the data; they count in no total",
                what,
                len(given) - len(labels),
            )
        if is_series and labels == range(len(given)) and list(given) != list(labels):
            _log.warning("skp-or: %s is matched by its index, which is not in order", what)
        return [given[label] if label in given else by_text[str(label)] for label in labels]
    # A series has an order, which counts if either side has no names of its own.
    unnamed = len(missing) == len(labels) and list(given) == list(range(len(given))) and not index
    if is_series and len(given) == len(labels) and (unnamed or labels == range(len(labels))):
        return list(given.values())
    raise InputError(f"{what} has no entry for {missing[0]!r}")


def index_names(frame: Any, given: Iterable[Hashable] | None) -> Iterable[Hashable] | None:
    """`given`, or else the index of a pandas frame."""
    if not hasattr(frame, "iloc") or isinstance(given, range | WithIndex):
        return given
    if given is None:
        return frame.index  # type: ignore[no-any-return]
    own = given.tolist() if hasattr(given, "tolist") else list(given)
    return with_index(own, frame.index) if frame.index.is_unique else own


def frame_names(
    frame: Any, columns: Iterable[Hashable] | None, rows: Iterable[Hashable] | None
) -> tuple[Iterable[Hashable] | None, Iterable[Hashable] | None]:
    """The names given, or else those of a pandas frame."""
    return getattr(frame, "columns", None) if columns is None else columns, index_names(frame, rows)


def _as_float(value: Any, what: str) -> float:
    try:
        return float(value)
    except (TypeError, ValueError):
        raise InputError(f"{what} must be a number, not {value!r}") from None


def number(value: Any, what: str) -> float:
    """Check and return one number of any sign, which may be infinite."""
    if math.isnan(converted := _as_float(value, what)):
        raise InputError(f"{what} must be a number, not {value!r}")
    return converted


def amount(value: Any, what: str) -> float:
    """Check and return one non-negative number, which may be infinite."""
    if not (converted := _as_float(value, what)) >= 0:
        raise InputError(f"{what} must be a number that is not negative, not {value!r}")
    return converted


def whole_number(value: Any, what: str) -> int:
    """Check and return one non-negative whole number."""
    number = amount(value, what)
    if not number.is_integer():
        raise InputError(f"{what} must be a whole number, not {value!r}")
    return int(number)


def switch(value: Any, what: str) -> bool:
    """Read true or false, however it is spelt."""
    words = {"true": True, "on": True, "1": True, "false": False, "off": False, "0": False}
    if str(value).lower() not in words:
        raise InputError(f"{what} must be true or false, not {value!r}")
    return words[str(value).lower()]


def candidates(selection: Iterable[Any], n: int, what: str) -> list[int]:
    """The distinct candidate indices in `selection`, sorted."""
    try:
        given = list(selection)
        if not {bool, np.bool_}.isdisjoint(map(type, given)):
            raise TypeError("it holds True or False; numpy.flatnonzero turns a mask into indices")
        indices = sorted(set(map(operator.index, given)))
    except TypeError as error:
        raise InputError(f"{what} must be a collection of candidate indices: {error}") from None
    for j in indices[:1] + indices[-1:]:
        if not 0 <= j < n:
            raise InputError(f"{what} holds {j}, but the {n} candidates are numbered from 0")
    return indices


def names(labels: Iterable[Hashable] | None, size: int, per: str) -> Sequence[Hashable]:
    """`size` distinct labels; the indices themselves if `labels` is None."""
    if labels is None:
        return range(size)
    if isinstance(labels, range) and len(labels) == size:
        return labels
    given = tuple(labels.tolist() if hasattr(labels, "tolist") else labels)
    if len(given) != size:
        raise InputError(f"labels needs one name per {per} ({size}), not {len(given)}")
    seen = set()
    for label in given:
        if label in seen:
            raise InputError(f"the {per} label {label!r} is used twice")
        seen.add(label)
    if isinstance(labels, WithIndex):
        return labels
    return range(size) if given == tuple(range(size)) else given
