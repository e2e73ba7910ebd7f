"""The law of a response that differs from record to record, given the other inputs."""
