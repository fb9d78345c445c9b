"""Reads and writes a unit and its schedules, as the tables that users see."""
