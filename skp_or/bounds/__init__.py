"""Upper bounds on what a budget can still buy."""
