"""The package's exceptions."""


class InputError(ValueError):
    """The data, model or options cannot be solved as given. The message names the cause."""


class Unsupported(InputError):
    """The algorithm does not take this kind of function."""


class Unhonoured(Unsupported):
    """The algorithm would ignore the charges, a limit or a model's further variables."""


class Disagreement(RuntimeError):
    """One algorithm found a value above another's bound, so one of them is wrong."""


class SolverFailure(RuntimeError):
    """A MILP solver gave up, as a rule for numerical trouble."""


class TooLarge(InputError):
    """A matrix that a method needs would not fit in memory."""


class OtherProblem(InputError):
    """A checkpoint belongs to another problem."""
