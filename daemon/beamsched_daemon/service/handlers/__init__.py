"""What the daemon does with what arrives: messages, and questions on the control socket."""
