"""Settings and logging, and the starting and stopping of the roles."""
