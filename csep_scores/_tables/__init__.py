"""Text tables: opening a file, finding its header, and reading its columns."""
