"""From datagrams to a daemon's messages. Nothing here has a socket, and the time is passed in."""
