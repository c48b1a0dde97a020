"""The daemon around the scheduler: its configuration, sockets, loop and reports."""
