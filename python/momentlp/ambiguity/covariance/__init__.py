"""Moments with a covariance, by cone programs in place of a semidefinite one."""
