"""Widgets: the page that ``edsched app`` serves, and the notebooks' panels."""
