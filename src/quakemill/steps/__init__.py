"""One function a workflow step: files in, files out. Each module is imported only when its step runs."""
