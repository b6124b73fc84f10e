"""The REST service: thin routes over `gridrank.service`."""
