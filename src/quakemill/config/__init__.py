"""params.yaml: its schema, its reader, and the runs that it asks for."""
