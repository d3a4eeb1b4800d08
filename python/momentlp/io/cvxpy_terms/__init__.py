"""The numbers of a CVXPY model, through CVXPY's public interface. Importing this needs CVXPY."""
