"""What is built on solves: sampling, evaluating and comparing decisions."""
