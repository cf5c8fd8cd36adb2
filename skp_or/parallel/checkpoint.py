"""A solve on disk: its standing, where each step is, and the open subtrees of the search under way.

docs/parallel.md gives the format. A saved step or tree holds a digest of the subproblem that it
belongs to. It is resumed only on that one, so a mismatch can cost time but never truth.
"""

import math
import weakref
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from skp_or.parallel.checkpoint_file import digest_of, problem_digest, read_state, write_state
from skp_or.parallel.pool import SearchState
from skp_or.problem import Problem, gain_of
from skp_or.run import Run
from skp_or.search.subtree import Subtree
from skp_or.standing import Question, Standing


class SavedStep(NamedTuple):
    """A step of the plan that is under way."""

    standing: Standing
    position: dict[str, Any]


class SavedTree(NamedTuple):
    """A search that is under way. Its values are gains over the empty set."""

    state: SearchState
    subtrees: list[Subtree]


class Checkpoint:
    """The file that a run names. What it holds is kept until the solve has got past it.

    Attributes:
        nodes_before: those of all the earlier runs.
    """

    def __init__(self, question: Question, run: Run) -> None:
        assert run.checkpoint is not None
        self._path, self._run = Path(run.checkpoint), run
        self._due = run.checkpoint_seconds
        self._digests: weakref.WeakKeyDictionary[Problem, str] = weakref.WeakKeyDictionary()
        self._saved = read_state(self._path, question, self._digest(question), run.rel_gap)
        saved = self._saved or {}
        self.nodes_before: int = saved.get("nodes", 0)
        self._steps, self._tree = saved.get("steps", {}), saved.get("tree")
        self._open = saved.get("open", [])

    def _digest(self, question: Question, *searched: Problem) -> str:
        """A digest of a question, and of the problem that a tree searches for it."""
        for problem in (own for own in (question.problem, *searched) if own not in self._digests):
            self._digests[problem] = problem_digest(problem, problem.f.defining_numbers())
        problems = [self._digests[problem] for problem in (question.problem, *searched)]
        return digest_of([problems, question.defining_numbers()])

    @property
    def is_due(self) -> bool:
        """Whether it is time to write the file again."""
        return self._run.seconds >= self._due

    def restore(self, root: Standing) -> bool:
        """Give the user's question its saved incumbent and bound. False if there is no file yet."""
        if self._saved is not None:
            _restore(root, self._saved)
        return self._saved is not None

    def resume_step(self, name: str, standing: Standing) -> dict[str, Any]:
        """Restore a task that a step begins on, and return the step's position. Empty if new."""
        saved = self._steps.pop(name, None)
        if saved is None or saved["digest"] not in (None, self._digest(standing.question)):
            return {}
        _restore(standing, saved)
        return dict(saved["position"])

    def resume_tree(self, question: Question, problem: Problem) -> SavedTree | None:
        """The saved search, if it is of this problem."""
        tree = self._tree
        if tree is None or tree["digest"] not in (None, self._digest(question, problem)):
            return None
        selection, value = tree["selection"], tree["value"]
        value = gain_of(problem, selection) if value is None else float(value)
        state = SearchState(selection, value, float(tree["discarded"]), 0)
        return SavedTree(state, list(map(_subtree, self._open)))

    def keep_tree(
        self, question: Question, problem: Problem, state: SearchState, subtrees: list[Subtree]
    ) -> None:
        """Hold this search for the next `save`."""
        self._tree = {"digest": self._digest(question, problem), **state._asdict()}
        self._steps, self._open = {}, [subtree._asdict() for subtree in subtrees]

    def forget_search(self) -> None:
        """Leave the saved tree and the saved steps out of the next file that is written.

        Call this when a search or a task has ended, since they then describe finished work.
        """
        self._steps, self._tree, self._open = {}, None, []

    def save(self, root: Standing, steps: dict[str, SavedStep], nodes: int) -> None:
        """Replace the file. `nodes` are those of this run."""
        entries = {
            name: {"digest": self._digest(own.question), **_entry(own), "position": position}
            for name, (own, position) in steps.items()
        }
        state = {"problem": self._digest(root.question), "rel_gap": self._run.rel_gap}
        state |= {**_entry(root), "nodes": self.nodes_before + nodes}
        state |= {"steps": self._steps | entries, "tree": self._tree, "open": self._open}
        write_state(self._path, state)
        self._due = self._run.seconds + self._run.checkpoint_seconds


def _entry(standing: Standing) -> dict[str, Any]:
    return {"selection": standing.selection, "bound": standing.bound}


def _restore(standing: Standing, entry: dict[str, Any]) -> None:
    if entry.get("selection") is not None:
        standing.offer(entry["selection"])
    standing.tighten(float(entry.get("bound", math.inf)))


def _subtree(entry: Any) -> Subtree:
    bound = math.inf if entry["bound"] is None else float(entry["bound"])
    return Subtree(np.array(entry["taken"], np.int64), np.array(entry["free"], np.int64), bound)
