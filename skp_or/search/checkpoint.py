"""A search on disk: the incumbent and the open subtrees. docs/parallel.md gives the format."""

import hashlib
import json
import math
from pathlib import Path
from typing import Any

import numpy as np

from skp_or.errors import InputError
from skp_or.io.atomic import FilePath, replacing
from skp_or.problem import Problem
from skp_or.search.pool import Standing
from skp_or.search.subtree import Subtree

_FORMAT, _VERSION = "skp-or checkpoint", 1


class Checkpoint:
    def __init__(self, path: FilePath, problem: Problem, rel_gap: float) -> None:
        self._path, self._problem, self._rel_gap = Path(path), problem, rel_gap
        self._fingerprint = _fingerprint(problem)

    def save(self, standing: Standing, subtrees: list[Subtree]) -> None:
        state = {
            "problem": self._fingerprint,
            "rel_gap": self._rel_gap,
            "selection": sorted(standing.selection),
            "discarded": _finite(standing.discarded),
            "nodes": standing.nodes,
            "open": [
                {"taken": t.taken.tolist(), "free": t.free.tolist(), "bound": _finite(t.bound)}
                for t in subtrees
            ],
        }
        content = {"format": _FORMAT, "version": _VERSION, "sha256": _digest(state), "state": state}
        with replacing(self._path) as file:
            file.write(json.dumps(content).encode())

    def load(self) -> tuple[Standing, list[Subtree]] | None:
        """None if there is no file yet. One that cannot be used is refused and left alone."""
        try:
            content = json.loads(self._path.read_bytes())
            known, version = content["format"] == _FORMAT, content["version"]
            whole = version != _VERSION or content["sha256"] == _digest(content["state"])
        except FileNotFoundError:
            return None
        except OSError as error:
            raise InputError(f"{self._path}: {error.strerror}") from None
        except (ValueError, KeyError, TypeError):
            known = whole = False
        if not (known and whole):
            self._refuse("is damaged, or is no checkpoint")
        if version != _VERSION:
            self._refuse(f"has format version {version}, and this release reads {_VERSION}")
        state = content["state"]
        if state["problem"] != self._fingerprint:
            self._refuse("belongs to another problem: the data, costs or budget differ")
        if state["rel_gap"] > self._rel_gap:
            self._refuse(
                f"was made for a gap of {state['rel_gap']:g}, and cannot prove a smaller one"
            )
        f, selection = self._problem.f, state["selection"]
        discarded = -math.inf if state["discarded"] is None else state["discarded"]
        standing = Standing(
            selection, f._value(selection) - f._value(()), discarded, state["nodes"]
        )
        return standing, [_subtree(entry) for entry in state["open"]]

    def _refuse(self, why: str) -> None:
        raise InputError(f"{self._path}: the checkpoint {why}; remove it or name another file")


def _finite(number: float) -> float | None:
    return number if math.isfinite(number) else None


def _subtree(entry: Any) -> Subtree:
    bound = math.inf if entry["bound"] is None else entry["bound"]
    return Subtree(np.array(entry["taken"], np.int64), np.array(entry["free"], np.int64), bound)


def _digest(state: Any) -> str:
    return hashlib.sha256(json.dumps(state, sort_keys=True).encode()).hexdigest()


def _fingerprint(problem: Problem) -> str:
    """Of the numbers alone, whatever their layout in memory. It is part of the format."""
    digest = hashlib.sha256()
    for part in (
        problem.costs,
        [problem.budget],
        problem.required,
        problem.excluded,
        *problem.f._defining_numbers(),
    ):
        numbers = np.asarray(part, "<f8") + 0.0
        digest.update(len(numbers).to_bytes(8, "little") + numbers.tobytes())
    return digest.hexdigest()
