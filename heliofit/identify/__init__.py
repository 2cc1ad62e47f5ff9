"""Estimators and their covariances. They know no physics."""
