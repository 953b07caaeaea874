"""What follows from the model without solving it in time."""
