"""The kinds of file that may hold a table: delimited text, and workbooks."""
