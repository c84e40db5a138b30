"""Management procedures, each an estimator and a rule, tried against a stock that they cannot see."""
