"""The checkpoint's file: its versions, its checksum, and the digest that ties it to one problem."""

import hashlib
import json
import logging
import math
from pathlib import Path
from typing import Any, NoReturn

import numpy as np
from numpy.typing import ArrayLike

from skp_or.errors import InputError, OtherProblem
from skp_or.io.atomic import replacing
from skp_or.problem import Problem
from skp_or.result import OPTIMALITY
from skp_or.standing import Question

_FORMAT = "skp-or checkpoint"
_VERSION = 3
_OLD_VERSIONS = 1, 2  # They hold one tree, and their digest is of the search's own numbers.


def write_state(path: Path, state: dict[str, Any]) -> None:
    """Write a solve's state, whole or not at all."""
    state = _plain(state)
    content = {"format": _FORMAT, "version": _VERSION, "sha256": digest_of(state), "state": state}
    with replacing(path) as file:
        file.write(json.dumps(content).encode())


def read_state(path: Path, question: Question, digest: str, rel_gap: float) -> Any:
    """The saved state in the form of the latest version, or None if there is no file yet.

    A file that cannot be used for this question is refused and left alone.
    """
    try:
        content = json.loads(path.read_bytes())
        version, known = content["version"], content["format"] == _FORMAT
        readable = version in (*_OLD_VERSIONS, _VERSION)
        whole = not readable or content["sha256"] == digest_of(content["state"])
    except FileNotFoundError:
        return None
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None
    except (ValueError, KeyError, TypeError):
        known = whole = False
    if not (known and whole):
        _refuse(path, "is damaged, or is no checkpoint")
    if not readable:
        _refuse(path, f"has format version {version}, and this release reads up to {_VERSION}")
    state, problem = content["state"], question.problem
    if version in _OLD_VERSIONS and not question.defining_numbers():
        digest = problem_digest(problem, problem.f.fingerprint_numbers())
    if state["problem"] != digest:
        what = "the question, data, costs, budget, charges or limits"
        _refuse(path, f"belongs to another problem: {what} differ", OtherProblem)
    if float(state["rel_gap"]) > rel_gap:
        _refuse(path, f"was made for a gap of {state['rel_gap']}, and cannot prove a smaller one")
    return _migrated(path, version, state, problem) if version in _OLD_VERSIONS else state


def _refuse(path: Path, why: str, kind: type[InputError] = InputError) -> NoReturn:
    raise kind(f"{path}: the checkpoint {why}; remove it or name another file")


def _migrated(path: Path, version: int, old: Any, problem: Problem) -> dict[str, Any]:
    """The state of an old file, whose tree is of the whole problem, perhaps under caps."""
    if _old_digest_is_blind(problem, old["selection"]):
        logging.getLogger("skp_or").warning(
            "skp-or: %s is a checkpoint of version %d, whose digest cannot see changes beside "
            "huge numbers; if the data has changed since, remove it and solve again",
            path,
            version,
        )
    positions = {
        "capping": {"caps": old.get("caps"), "patient": True},
        "tie-breaking": {"phase": "whole"},
        "lazy limits": {"broken": True},
    }
    steps = {name: {"digest": None, "position": own} for name, own in positions.items()}
    tree = {"digest": None, "selection": old["selection"] or []}
    tree["value"] = -math.inf if old["selection"] is None else None
    tree["discarded"] = -math.inf if old["discarded"] is None else old["discarded"]
    return {**old, "steps": steps, "tree": tree}


def _old_digest_is_blind(problem: Problem, selection: list[int] | None) -> bool:
    """Whether an old digest, of gains over the empty set, has rounded away digits that matter."""
    f = problem.f
    everything, nothing = f(range(f.n)), f(())
    # An incumbent may itself pay a huge loss, and all sites together may leave no loss at all.
    size = abs(everything) or abs(f(selection or ()))
    return nothing < 0 and bool(np.spacing(everything - nothing) > OPTIMALITY * size)


def _plain(data: Any) -> Any:
    """The data as strict JSON can hold it. An infinite number becomes the text "inf" or "-inf"."""
    if isinstance(data, dict):
        return {key: _plain(value) for key, value in data.items()}
    if isinstance(data, np.ndarray | np.generic):
        return data.tolist() if np.isfinite(data).all() else _plain(data.tolist())
    if isinstance(data, list | tuple):
        return list(map(_plain, data))
    return repr(data) if isinstance(data, float) and not math.isfinite(data) else data


def digest_of(data: Any) -> str:
    """The SHA-256 of plain data, written as JSON with its keys sorted."""
    return hashlib.sha256(json.dumps(data, sort_keys=True).encode()).hexdigest()


def problem_digest(problem: Problem, function_numbers: list[ArrayLike]) -> str:
    """A digest of a problem's numbers, in any memory layout. It is part of the format."""
    digest, limits = hashlib.sha256(), problem.limits
    side = (problem.charges, *limits.rows, limits.at_least) if problem.has_side else ()
    knapsack = problem.costs, [problem.budget], problem.required, problem.excluded
    floors = [own for one in problem.floors for own in ([one.at_least], *one.g.defining_numbers())]
    for part in (*knapsack, *function_numbers, *side, *floors):
        numbers = np.asarray(part, "<f8") + 0.0
        digest.update(len(numbers).to_bytes(8, "little") + numbers.tobytes())
    return digest.hexdigest()
