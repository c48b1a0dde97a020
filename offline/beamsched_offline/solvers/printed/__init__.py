"""The recursion as the paper prints it, which is not the Gittins index."""
