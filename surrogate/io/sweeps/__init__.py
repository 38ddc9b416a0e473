"""Parameter sweeps and waveforms, from folders and archives of files."""
