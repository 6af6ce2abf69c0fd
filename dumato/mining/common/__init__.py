"""What the tasks share: orders, kernel arguments, passes, listings and self-checks."""
