"""Drawing chores that only the chapters need."""
