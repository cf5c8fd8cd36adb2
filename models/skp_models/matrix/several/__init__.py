"""Recognises floors under groups of customers, the worst of several values, and their CVaR."""
