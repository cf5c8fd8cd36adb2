"""A search on disk: the incumbent and the open subtrees. docs/parallel.md gives the format."""

import hashlib
import json
import logging
import math
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from skp_or.compiled.arrays import Floats
from skp_or.errors import InputError
from skp_or.io.atomic import FilePath, replacing
from skp_or.parallel.pool import SearchState
from skp_or.problem import Problem, gain_of
from skp_or.result import OPTIMALITY
from skp_or.run import Run
from skp_or.search.subtree import Subtree

_FORMAT = "skp-or checkpoint"
_VERSION = 3
_OLD_VERSIONS = 1, 2  # Their digest is of the search's profits, not of the user's own data.


class Checkpoint:
    def __init__(self, path: FilePath, problem: Problem, run: Run) -> None:
        """`problem` is the one that is searched. The file belongs to the user's own."""
        self._path, self._problem, self._rel_gap = Path(path), problem, run.rel_gap
        stage = run.stage
        self._given = stage.problem if stage else problem
        self._fingerprint = _fingerprint(self._given, self._given.f.defining_numbers())
        self._caps = None if stage is None or stage.caps is None else stage.caps.tolist()

    def save(self, progress: SearchState, subtrees: list[Subtree]) -> None:
        state = {
            "problem": self._fingerprint,
            "rel_gap": self._rel_gap,
            "selection": sorted(progress.selection) if progress.value > -math.inf else None,
            "discarded": _finite(progress.discarded),
            "nodes": progress.nodes,
            "open": [
                {"taken": t.taken.tolist(), "free": t.free.tolist(), "bound": _finite(t.bound)}
                for t in subtrees
            ],
        }
        if self._caps is not None:
            state["caps"] = self._caps
        content = {"format": _FORMAT, "version": _VERSION, "sha256": _digest(state), "state": state}
        with replacing(self._path) as file:
            file.write(json.dumps(content).encode())

    def saved_caps(self) -> Floats | None:
        """Those of the search in the file, which may be none at all. None without a file."""
        state = self._read()
        return None if state is None else np.array(state.get("caps", []), float)

    def load(self) -> tuple[SearchState, list[Subtree]] | None:
        """None unless the file holds a search under the same caps."""
        if (state := self._read()) is None or state.get("caps") != self._caps:
            return None
        selection = state["selection"]
        value = -math.inf if selection is None else gain_of(self._problem, selection)
        discarded = -math.inf if state["discarded"] is None else state["discarded"]
        progress = SearchState(selection or [], value, discarded, state["nodes"])
        return progress, [_subtree(entry) for entry in state["open"]]

    def _read(self) -> Any:
        """None if there is no file yet. One that cannot be used is refused and left alone."""
        try:
            content = json.loads(self._path.read_bytes())
            known, version = content["format"] == _FORMAT, content["version"]
            whole = version not in (*_OLD_VERSIONS, _VERSION) or content["sha256"] == _digest(
                content["state"]
            )
        except FileNotFoundError:
            return None
        except OSError as error:
            raise InputError(f"{self._path}: {error.strerror}") from None
        except (ValueError, KeyError, TypeError):
            known = whole = False
        if not (known and whole):
            self._refuse("is damaged, or is no checkpoint")
        if version not in (*_OLD_VERSIONS, _VERSION):
            self._refuse(f"has format version {version}, and this release reads up to {_VERSION}")
        state, fingerprint = content["state"], self._fingerprint
        if version in _OLD_VERSIONS:
            fingerprint = _fingerprint(self._given, self._given.f.fingerprint_numbers())
        if state["problem"] != fingerprint:
            self._refuse(
                "belongs to another problem: the data, costs, budget, charges or limits differ"
            )
        if state["rel_gap"] > self._rel_gap:
            self._refuse(
                f"was made for a gap of {state['rel_gap']:g}, and cannot prove a smaller one"
            )
        if version in _OLD_VERSIONS and _old_digest_is_blind(self._given, state["selection"]):
            logging.getLogger("skp_or").warning(
                "skp-or: %s is a checkpoint of version %d, whose digest cannot see changes beside "
                "huge numbers; if the data has changed since, remove it and solve again",
                self._path,
                version,
            )
        return state

    def _refuse(self, why: str) -> None:
        raise InputError(f"{self._path}: the checkpoint {why}; remove it or name another file")


def _finite(number: float) -> float | None:
    return number if math.isfinite(number) else None


def _subtree(entry: Any) -> Subtree:
    bound = math.inf if entry["bound"] is None else entry["bound"]
    return Subtree(np.array(entry["taken"], np.int64), np.array(entry["free"], np.int64), bound)


def _digest(state: Any) -> str:
    return hashlib.sha256(json.dumps(state, sort_keys=True).encode()).hexdigest()


def _old_digest_is_blind(problem: Problem, selection: list[int] | None) -> bool:
    """Whether an old digest, of gains over the empty set, has rounded away digits that matter."""
    f = problem.f
    everything, nothing = f(range(f.n)), f(())
    # An incumbent may itself pay a huge loss, and all sites together may leave no loss at all.
    size = abs(everything) or abs(f(selection or ()))
    return nothing < 0 and np.spacing(everything - nothing) > OPTIMALITY * size


def _fingerprint(problem: Problem, function_numbers: list[ArrayLike]) -> str:
    """Of the numbers alone, whatever their layout in memory. It is part of the format."""
    digest, limits = hashlib.sha256(), problem.limits
    side = (problem.charges, *limits.rows, limits.at_least) if problem.has_side else ()
    for part in (
        problem.costs,
        [problem.budget],
        problem.required,
        problem.excluded,
        *function_numbers,
        *side,
    ):
        numbers = np.asarray(part, "<f8") + 0.0
        digest.update(len(numbers).to_bytes(8, "little") + numbers.tobytes())
    return digest.hexdigest()
