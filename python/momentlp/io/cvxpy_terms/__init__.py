"""The numbers of a CVXPY model. Importing this needs CVXPY."""
