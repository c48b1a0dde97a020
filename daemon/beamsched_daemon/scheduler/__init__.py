"""Events in, decisions out. Nothing here has a socket, a file, a clock or a logger."""
