"""Level and power by simulation, through the same statistical code as `hetu test`."""
