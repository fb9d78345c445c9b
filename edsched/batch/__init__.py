"""Running notebooks through papermill. It is reached through the command line."""

__all__: list[str] = []
