"""What the daemon says of itself: the status, the picture and the metrics."""
