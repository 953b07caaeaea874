"""From the model's flows to what gets reported."""
