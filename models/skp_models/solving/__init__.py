"""Solves a matrix model, natively or else with HiGHS. It needs no modelling language."""
