"""What the problems share when a plan cannot be made, or must change: its conflicts, a partial
plan, and rescheduling."""
