"""What every method shares: scaling, checking, retrying and awarding a status."""
