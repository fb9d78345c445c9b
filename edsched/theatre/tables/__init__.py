"""Reads and writes a day and its schedules, as the tables that users see."""
