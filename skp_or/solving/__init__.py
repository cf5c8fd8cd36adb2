"""The one way from a question to its answer: the plan, its steps, and the state of a solve."""
