"""The network model, its schema and units, INP files and checks."""
