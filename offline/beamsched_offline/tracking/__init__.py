"""From a recording of plots with no names to tracks, by the daemon's own tracker and with no tuning."""
