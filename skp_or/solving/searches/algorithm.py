"""Runs an algorithm that is a plain function: a MILP solver, one of the paper's, or a plugin's."""

from skp_or import checks
from skp_or.milp.general import GeneralAlgorithm
from skp_or.options import read_options
from skp_or.result import Outcome, Stop
from skp_or.solving.questions import Maximum
from skp_or.solving.state import Task


def run_algorithm(task: Task) -> Stop:
    """Call the task's algorithm, and check the selection that it returns."""
    question, function, state = task.question, task.method.function, task.state
    assert isinstance(question, Maximum)
    run = task.new_run(options=read_options(function, state.run.options))
    if question.side_model is None:
        assert callable(function)
        return task.record(_checked(task, function(task.problem, run)))
    assert isinstance(function, GeneralAlgorithm)
    if task.selection is None:  # The algorithm has to find the further variables that go with it.
        run = run.derived(start=state.run.start)
    outcome, columns = function.with_side(run, task.problem, question.side_model, task.columns)
    if columns is not None and "infeasible" not in outcome.stop:
        task.offer(outcome.selection or (), columns)
    bound = max(outcome.bound, task.value)  # The solver adds up the same terms in another order.
    return task.record(outcome._replace(selection=None, bound=bound))


def _checked(task: Task, outcome: Outcome) -> Outcome:
    """Raise unless the outcome holds a feasible selection, or has limits to excuse it."""
    problem, name = task.problem, task.method.name
    if outcome.selection is None and problem.is_limited:
        return outcome
    selection = checks.candidates(outcome.selection, problem.f.n, f"the selection of {name}")  # type: ignore[arg-type]
    if not task.question.is_feasible(selection):
        raise RuntimeError(f"{name} returned a selection that {problem.violation(selection)}")
    return outcome._replace(selection=selection)
