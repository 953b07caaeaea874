"""From data to estimates: priors, the point fit, NUTS and the saved result."""
