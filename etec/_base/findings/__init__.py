"""What etec finds in data: the table of rules, and the verdict that follows from findings."""
