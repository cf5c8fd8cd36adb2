"""The one exception that bad input raises."""


class InputError(ValueError):
    """The data, model or options cannot be solved as given. The message names the cause."""
