"""What every problem needs. Internal: it knows no problem, and promises nothing to users."""

__all__: list[str] = []
