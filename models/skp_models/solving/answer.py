"""What a solve found, in the terms of the user's model."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

from skp_or.extend.programs import Floats

Say = Callable[[str], None]  # Takes text for the log, with its line ends.


def writer_to(streams: list[Any]) -> Say:
    """A function that writes its text to each of the streams at once."""

    def say(text: str) -> None:
        for stream in streams:
            stream.write(text)
            stream.flush()

    return say


@dataclass
class Answer:
    """The outcome of solving a model, which each modeller's plugin reports in its own way."""

    # That of `skp_or.Result`, "infeasible", "unbounded", "infeasible_or_unbounded" or "unknown".
    status: str
    algorithm: str
    values: Floats | None = None  # By column.
    objective: float | None = None
    bound: float | None = None
    nodes: int = 0
    seconds: float = 0.0
    details: dict[str, Any] = field(default_factory=dict)
    cause: str = ""
    doubt: str = ""  # Why HiGHS's "optimal" was not taken on trust.
    # Of the rows, and the reduced costs of the columns. An integer program has none.
    duals: Callable[[], tuple[Floats, Floats] | None] = lambda: None
    form: str | None = None  # What the model was recognised as,
    obstacle: str | None = None  # or what stood in the way.
    sites: Sequence[int] = ()  # The columns of the candidates.

    @property
    def message(self) -> str:
        return f"{self.status}: {self.cause or f'{self.algorithm} searched {self.nodes} nodes'}"
