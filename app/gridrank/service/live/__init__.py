"""Live security: the state and the assessment of each version, watches, and their alarms."""
