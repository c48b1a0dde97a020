"""The whole product on one host, in a few seconds."""
