"""ZeroMQ sockets: where they are, who may use them, and the two ways of talking to a daemon."""
