"""Second stages that share no bases: those with a random recourse matrix, or with integers."""
