"""Users' files become typed rows here. It may import the files at the top of ``core``."""
