"""The questions that come after the optimum. Each is a series of solves on one clock."""
