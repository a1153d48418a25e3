"""What molecular simulators write."""
