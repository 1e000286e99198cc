"""Arrays in, dataclasses out. Nothing here knows of files, configs or terminals."""
