"""Opening, guarding and closing the daemon's sockets."""
